"""The heralds in a lab's camera frames: the shelved ions that were bright in a detection window."""

from collections.abc import Iterator

import numpy as np

from ...files.errors import InputError
from ..decoding import Decoder
from ..decoding.faults import LeakHeralds
from .record import Bits, MeasurementRecord, Reading, ShotBatch

# With this many heralds seen or expected, a rate that is off by this factor is no accident.
_TELLING_COUNT, _TELLING_FACTOR = 20, 3


class CameraHeralds:
    """`modelled` are the noise's heralds, which it lacks if no ion leaks. With `discard`, one discards its shot."""

    def __init__(
        self, record: MeasurementRecord, reading: Reading, modelled: LeakHeralds | None, decoder: Decoder, discard: bool
    ) -> None:
        self._shelves, self._modelled, self._decoder = record.program.device.shelves, modelled, decoder
        in_frames = self._shelves and reading.order == "frames" and not reading.events
        self._columns, self.discard = record.herald_columns() if in_frames else [], discard
        self._fired = self._looks = 0
        if discard and not self._columns:
            raise InputError(
                'postselect names "heralds", but these shots have no heralds. They need a program that shelves its '
                "qubits, and every ion in every window: pass --order frames."
            )

    def fired(self, batch: ShotBatch) -> Bits:
        return batch.bits[:, self._columns]

    def add(self, batch: ShotBatch) -> None:
        """Count a batch's heralds. All else speaks of the batches that were added."""
        self._fired += int(self.fired(batch).sum())
        self._looks += len(batch.bits) * len(self._columns)

    @property
    def are_used(self) -> bool:
        """Whether the decoder is given them."""
        return bool(self._columns and self._modelled and self._decoder.uses_heralds) and not self._are_blank

    @property
    def _are_blank(self) -> bool:
        """A lab may write 0 for each ion that it does not read, which would tell the decoder that none ever leaks."""
        return not self._fired and self._expected_rate * self._looks >= _TELLING_COUNT

    @property
    def _expected_rate(self) -> float:
        if not self._modelled:
            return 0.0
        leaked, error = -np.expm1(-self._modelled.rates), self._modelled.error
        return float(np.mean(leaked * (1 - error) + (1 - leaked) * error))

    def notes(self) -> Iterator[str]:
        if self.are_used:
            yield f"The decoder was told of the heralds. {self._rates()}"
        elif self._modelled and not self._columns:
            yield "These shots have no heralds of leaked ions, which would lower the error. Pass --order frames."
        elif self._modelled and not self._decoder.uses_heralds:
            yield f'The decoder "{self._decoder.name}" does not use the heralds of leaked ions. "ionmux" does.'
        elif self._modelled:
            yield f"The frames seem not to show the shelved ions, so no heralds were used. {self._rates()}"
        elif self._fired:
            yield (
                f"Shelved ions were bright in {self._fired / self._looks:.2%} of their windows. The decoder was not "
                "told, since no ion leaks in this noise: give it a shelving_error and shelving_heralded."
            )

    def doubt(self) -> str | None:
        fewer, more = sorted((self._fired, self._expected_rate * self._looks))
        if not self.are_used or more < max(_TELLING_COUNT, _TELLING_FACTOR * fewer):
            return None
        return (
            f"{self._rates()} The decoder may trust them too much or too little. Check the shelved ions' thresholds, "
            "and the noise's shelving_error and measurement_error."
        )

    def _rates(self) -> str:
        return (
            f"Shelved ions were bright in {self._fired / self._looks:.2%} of their windows, where the noise gives "
            f"{self._expected_rate:.2%}."
        )
