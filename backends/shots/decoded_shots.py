"""What a lab's shots showed: as a value, as JSON, as a table and as lines for a terminal."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...files.text import csv_text
from ...hardware import Noise
from ...ir import PulseProgram
from ..sampling.points import Point, kept_text, per_cycle
from ..wording import ROLE_NAMES, counted, noise_text, plain_json
from .detector_rates import DetectorRates, RunChange, RunRates, change_sentence
from .reading.photon_counts import PhotonCounts
from .record import NO_ION, Bits
from .suspects import Suspect

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
COLUMNS = ("detector", "ion", "qubit", "x_um", "y_um", "firings", "measured", "low", "high", "model")

_SHOWN_IONS = 12
_SYMPTOMS = {
    "stuck": "its results never change",
    "inverted": "its results are inverted",
    "readout": "mostly wrong results",
    "qubit": "mostly errors of its state or its gates",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class DecodedShots:
    """What `decode` found. A shot fails if any observable is wrong after decoding.

    Attributes:
        program: The program that was played.
        noise: The noise model that the shots are compared with.
        cycles: The cycles that a shot counts as.
        decoder: The decoder's name.
        fitted_weights: Whether its weights were fitted to the detectors' firing, in place of the model's.
        decoded_detectors: Which detectors the decoder was given, in words.
        counts: The shots that were decoded, their failures, and the rate per shot with its 95% interval.
        failed: For each decoded shot, whether it failed.
        undecoded_failures: How many of them had a flipped observable before decoding.
        detectors: Each detector's firing rate, beside the model's.
        suspects: The ions that seem worse than the others.
        notes: How the shots were read.
        doubts: What speaks against the shots, or against the way that they were read.
        photons: Each ion's threshold and histogram, if the shots were photon counts.
        postselected: Which detectors discard a shot, in words, if any do. Rates are of the shots kept.
        discarded: For each shot of `failed`, whether it was discarded. Such a shot does not fail.
        observables: How many are independent, which sets the rate at which failures saturate.
        changes: Where along the run an ion or the whole machine changes. Each is a doubt or a note too.
        run: The firing along the run, for the picture. None if the shots have no order in time.
    """

    program: PulseProgram = field(repr=False)
    noise: Noise = field(repr=False)
    cycles: int
    decoder: str
    fitted_weights: bool
    decoded_detectors: str = field(repr=False)
    counts: Point
    failed: Bits = field(repr=False)
    undecoded_failures: int
    detectors: DetectorRates = field(repr=False)
    suspects: tuple[Suspect, ...]
    notes: tuple[str, ...] = field(repr=False)
    doubts: tuple[str, ...] = ()
    photons: PhotonCounts | None = field(default=None, repr=False)
    postselected: str | None = None
    discarded: Bits | None = field(default=None, repr=False)
    observables: int = field(default=1, repr=False)
    changes: tuple[RunChange, ...] = field(default=(), repr=False)
    run: RunRates | None = field(default=None, repr=False)

    @property
    def shots(self) -> int:
        """The shots that were decoded or discarded."""
        return self.counts.shots

    @property
    def failures(self) -> int:
        """Those of them that failed."""
        return self.counts.failures

    @property
    def per_cycle(self) -> float | None:
        """The logical error per cycle, or None if no shot was kept. If none failed it is 0: see `interval`."""
        kept = self.counts.kept_shots
        return per_cycle(self.failures / kept, self.cycles, self.observables) if kept else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of `per_cycle`, one-sided if no shot failed."""
        low, high = (per_cycle(rate, self.cycles, self.observables) for rate in self.counts.interval)
        return (low, high) if self.counts.kept_shots else None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        kept = self.counts.kept_shots
        return {
            "version": FORMAT_VERSION,
            "program": self.program.name,
            "noise": self.noise.to_dict(),
            "shots": self.detectors.shots,
            "logical": {
                "shots": self.shots,
                "failures": self.failures,
                "unconverged": self.counts.unconverged,
                "undecoded_failures": self.undecoded_failures,
                "per_block": self.failures / kept if kept else None,
                "per_block_interval": list(self.counts.interval) if kept else None,
                "cycles": self.cycles,
                "per_cycle": self.per_cycle,
                "interval": self.interval and list(self.interval),
                "decoder": self.decoder,
                "fitted_weights": self.fitted_weights,
                "detectors": self.decoded_detectors,
                "discards": self.counts.discards,
                "kept_share": self.counts.kept_share,
                "postselected": self.postselected,
            },
            "suspects": [plain_json(asdict(suspect)) for suspect in self.suspects],
            "notes": self._remarks(),
            "detectors": self._rows(),
            "doubts": list(self.doubts),
            "changes": [plain_json(asdict(change)) for change in self.changes],
        }

    def table(self) -> str:
        """CSV text with a row for each detector. `low` and `high` bound the measured rate at 95%."""
        return csv_text([COLUMNS, *(map(row.get, COLUMNS) for row in self._rows())])

    def figure(self) -> "Figure":
        """The measured and the model's rates: on the crystal, detector by detector, and along the run."""
        from .picture import detector_picture

        return detector_picture(self.program, self.detectors, self.suspects, self.run, self.changes)

    def summary(self) -> list[str]:
        """Lines of plain text for a terminal."""
        remarks = [f"Note: {remark}" for remark in self._remarks()]
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts]
        if doubts:
            doubts.append("Do not trust the figures below until you have settled that.")
        return [*doubts, *self._logical_lines(), *self._rate_lines(), *self._suspect_lines(), *remarks]

    def _rows(self) -> list[dict[str, Any]]:
        rates, rows = self.detectors, []
        columns = zip(rates.ions.tolist(), rates.firings.tolist(), rates.model.tolist(), strict=True)
        for detector, (ion, firings, model) in enumerate(columns):
            place: tuple[Any, ...] = (None,) * 4
            if ion != NO_ION:
                place = (ion, self.program.qubit_on[ion].qubit, *self.program.device.positions_um[ion].tolist())
            interval = Point(1.0, rates.shots, firings, 0, 0.0).interval
            values = (detector, *place, firings, firings / rates.shots, *interval, model)
            rows.append(dict(zip(COLUMNS, values, strict=True)))
        return rows

    def _logical_lines(self) -> list[str]:
        if self.shots and self.interval is None:
            return [f"Logical error per cycle: not found, since post-selection on {self.postselected} kept no shot"]
        if self.interval is None:
            return ["Logical error per cycle: not found, since no shot was decoded or no observable is measured"]
        low, high = self.interval
        rate = f"{self.per_cycle:.2e} ({low:.2e} to {high:.2e}, 95%)" if self.failures else f"under {high:.1e} (95%)"
        shots = counted(self.counts.kept_shots, "kept shot" if self.postselected else "shot")
        discards = [f"  {self.counts.discards:,} more were discarded, by post-selection on {self.postselected}"]
        return [
            f"Logical error per cycle: {rate}" + (f", with {kept_text(self.counts)}" if self.postselected else ""),
            f"  {self.failures:,} of {shots} of {counted(self.cycles, 'cycle')} failed; "
            f"{self.undecoded_failures:,} would have with no decoding",
            *(discards if self.postselected else []),
            f"  decoder {self.decoder}, on {self.decoded_detectors}; {self.counts.unconverged:,} unconverged",
        ]

    def _rate_lines(self) -> list[str]:
        rates, rows = self.detectors, self.detectors.by_ion()
        if not len(rates.ions):
            return []
        roles = {ion: ROLE_NAMES[self.program.qubit_on[ion].role] for ion, *_ in rows[:_SHOWN_IONS]}
        width = max([8, *map(len, roles.values())])
        lines = [
            f"Detectors fire in {rates.measured.mean():.2%} of {counted(rates.shots, 'shot')} on average; "
            f"{noise_text(self.noise.name)} gives {rates.model.mean():.2%}",
            f"  {'ion':>5}  {'role':<{width}}{'detectors':>10}{'measured':>10}{'model':>10}",
        ]
        for ion, count, measured, model in rows[:_SHOWN_IONS]:
            lines.append(f"  {ion:>5}  {roles[ion]:<{width}}{count:>10,}{measured:>10.2%}{model:>10.2%}")
        if len(rows) > _SHOWN_IONS:
            lines.append(f"  and {counted(len(rows) - _SHOWN_IONS, 'more ion')}, none further above the model")
        return lines

    def _suspect_lines(self) -> list[str]:
        if self.doubts and not self.suspects:
            return []  # That no ion stands out in such shots is no comfort.
        lines = ["Suspect ions" if self.suspects else "No ion stands out from the others."]
        for suspect in self.suspects:
            line = f"  ion {suspect.ion} (qubit {suspect.qubit}, {ROLE_NAMES[suspect.role]}): "
            if suspect.extra_faults is None:
                line += _SYMPTOMS[suspect.symptom]
            else:
                line += f"{suspect.extra_faults / self.cycles:.2g} extra faults a cycle, {_SYMPTOMS[suspect.symptom]}"
            if suspect.alike:
                line += f"; faults of ion {' or '.join(map(str, suspect.alike))} could look the same"
            lines.append(line)
        return lines if len(self.detectors.ions) else []

    def _remarks(self) -> list[str]:
        fitted = (
            f"The detectors do not fire as {noise_text(self.noise.name)} gives, so the decoder's weights were fitted "
            "to their firing. --no-fit-weights keeps the model's."
        )
        drifts = [change_sentence(change, self.program) for change in self.changes if not change.is_grave]
        return [*drifts, *self.notes, *([fitted] if self.fitted_weights and self.shots else [])]
