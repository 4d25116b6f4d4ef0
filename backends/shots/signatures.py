"""What each thing that can go wrong with an ion would do to the detectors, whatever the noise model says."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
import stim
from scipy import sparse

from ...ir import PulseProgram

CauseKind = Literal["readout", "reset", "qubit", "gate", "idle", "waiting", "bias"]

# Small, so that probabilities add.
_PROBE = 1e-6


class Cause(NamedTuple):
    """One fault, wherever in the program it recurs. `channel` is stim's name for it.

    A gate's fault belongs to both of its `ions`. A qubit's fault comes after its gate with `partner`. An idle
    fault has no `ions`: it is that of all ions of `partner`'s role, in the slots in which they have no gate. A
    waiting fault is the same while other ions are detected, which in a code is once a round. A bias is a
    readout that is worse for one value than for the other, on all ions of a role.
    """

    kind: CauseKind
    channel: str
    ions: tuple[int, ...]
    partner: int | None = None


@dataclass(frozen=True, eq=False)
class Signatures:
    """Effect `e` flips the detectors `flips[:, e]` and `observables[:, e]`.

    Cause `c` has `counts[e, c]` chances of having it.
    """

    causes: list[Cause]
    flips: sparse.csc_array
    observables: sparse.csc_array
    counts: sparse.csc_array

    def causes_by_ion(self) -> dict[int, list[int]]:
        by_ion = defaultdict(list)
        for number, cause in enumerate(self.causes):
            for ion in cause.ions:
                by_ion[ion].append(number)
        return dict(sorted(by_ion.items()))

    def causes_alike(self, program: PulseProgram) -> list[list[int]]:
        """Grouped so that uniform noise makes those of a group equally likely: one fault, on ions of the same roles."""
        groups = defaultdict(list)
        for number, cause in enumerate(self.causes):
            roles = (program.qubit_on[ion].role for ion in (*cause.ions, cause.partner) if ion is not None)
            groups[cause.kind, cause.channel, *roles].append(number)
        return list(groups.values())

    def by_kind(self, causes: list[int]) -> list[list[int]]:
        kinds = sorted({self.causes[cause].kind for cause in causes})
        return [[cause for cause in causes if self.causes[cause].kind == kind] for kind in kinds]


def signatures(circuit: stim.Circuit, roles: Mapping[int, str]) -> Signatures:
    """Of the native circuit, whose ions have these roles."""
    numbers: dict[Cause, int] = {}

    def probe(cause: Cause, targets: object, share: float = 1) -> str:
        """stim keeps faults with different tags apart."""
        return f"{cause.channel}[{numbers.setdefault(cause, len(numbers))}]({_PROBE * share}) {targets}"

    by_role = [[ion for ion in roles if roles[ion] == role] for role in sorted(set(roles.values()))]

    def resting(kind: CauseKind, busy: list[str]) -> Iterator[str]:
        for ions in by_role:
            others = " ".join(sorted(set(map(str, ions)).difference(busy)))
            yield from (probe(Cause(kind, f"{pauli}_ERROR", (), ions[0]), others) for pauli in "XYZ")

    def biased(target: str, ones: float) -> Iterator[str]:
        """`ones` is how often the noiseless result is 1, and so how often each way of misreading it has its chance."""
        ion, bright = int(target.lstrip("!")), 1 - ones if target.startswith("!") else ones
        first_of_role = next(ions[0] for ions in by_role if roles[ions[0]] == roles[ion])
        # Before a detection Y acts as X does, so the two channels only keep the two values apart.
        for channel, share in (("X_ERROR", bright), ("Y_ERROR", 1 - bright)):
            yield probe(Cause("bias", channel, (), first_of_role), ion, share)

    # A noiseless result is fixed or a fair coin.
    noiseless = circuit.compile_sampler(seed=0).sample(64)
    shares_of_ones = iter(((noiseless.any(axis=0) + noiseless.all(axis=0).astype(float)) / 2).tolist())
    lines: list[str] = []
    for line, detected in _with_detections(circuit):
        name, *targets = line.split()
        if detected:
            lines += resting("waiting", detected)
        shares = [next(shares_of_ones) for _ in targets] if name in ("M", "MPAD") else []
        if name == "M":
            lines += [line for target, ones in zip(targets, shares, strict=True) for line in biased(target, ones)]
            lines += [probe(Cause("readout", "M", (int(target.lstrip("!")),)), target) for target in targets]
        elif name == "R":
            for ion in map(int, targets):
                lines += [f"R {ion}", probe(Cause("reset", "X_ERROR", (ion,)), ion)]
        elif name == "SQRT_XX":
            for first, second in zip(map(int, targets[::2]), map(int, targets[1::2]), strict=True):
                lines.append(f"SQRT_XX {first} {second}")
                lines.append(probe(Cause("gate", "E", (first, second)), f"X{first} X{second}"))
                lines.append(probe(Cause("gate", "DEPOLARIZE2", (first, second)), f"{first} {second}"))
                for ion, partner in ((first, second), (second, first)):
                    lines += [probe(Cause("qubit", f"{pauli}_ERROR", (ion,), partner), ion) for pauli in "XYZ"]
            lines += resting("idle", targets)
        else:
            lines.append(line)
    return _collected(stim.Circuit("\n".join(lines)).detector_error_model(), list(numbers))


def _with_detections(circuit: stim.Circuit) -> Iterator[tuple[str, list[str]]]:
    """Each line. The first detection between two slots comes with all the ions that are detected between them."""
    for _, group in groupby(str(circuit.flattened()).splitlines(), key=lambda line: line == "TICK"):
        lines = list(group)
        detected = [target.lstrip("!") for line in lines if line.startswith("M ") for target in line.split()[1:]]
        for line in lines:
            if line.startswith("M "):
                yield line, detected
                detected = []
            else:
                yield line, []


def _collected(errors: stim.DetectorErrorModel, causes: list[Cause]) -> Signatures:
    effects: dict[str, int] = {}
    effect, cause, count = [], [], []
    for line in str(errors.flattened()).splitlines():
        if line.startswith("error["):
            tag, _, rest = line.removeprefix("error[").partition("](")
            probability, _, targets = rest.partition(")")
            effect.append(effects.setdefault(targets, len(effects)))
            cause.append(int(tag))
            count.append(float(probability) / _PROBE)
    first_row = {"D": 0, "L": errors.num_detectors}
    flipped = [targets.split() for targets in effects]
    rows = np.array([first_row[name[0]] + int(name[1:]) for names in flipped for name in names], np.int64)
    shape = (errors.num_detectors + errors.num_observables, len(effects))
    flips = sparse.csc_array((np.ones(len(rows)), rows, np.cumsum([0, *map(len, flipped)])), shape=shape)
    counts = sparse.csc_array((count, (effect, cause)), shape=(len(effects), len(causes)))
    return Signatures(causes, flips[: errors.num_detectors], flips[errors.num_detectors :], counts)
