"""What the charts, tables and drawings of a program share: its gates as columns, the ions' marks, and the extents."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from scipy.spatial import KDTree

from ...hardware import InputError
from ...hardware.forces.drive import by_gate
from ...hardware.values import Floats, Ints
from ...ir import PulseProgram
from ...ir.storage.source_circuit import LogicalSource
from ..program_facts import distance_um
from ..verification import GateErrors, Verification
from ..wording import ROLE_NAMES
from .style import COLOUR_MAP, COLOURS, FAINT, GREY, INK, ORANGE, PURPLE, VERMILION

_ABSURD_BAND = 10**9

# Dark is strong, and the palest yellow is left out, so that every gate shows on white.
STRENGTH_COLOURS = ListedColormap(colormaps[COLOUR_MAP](np.linspace(0.94, 0, 64)))

_THIN = 0.1
_FEWEST_BANDS = 12


@dataclass(frozen=True, eq=False)
class GateTable:
    """One entry for each gate, slot by slot. Of the `sharers` gates in one slot and band, this one is number `rank`."""

    slot: Ints
    control: Ints
    target: Ints
    band: Ints
    rank: Ints
    sharers: Ints
    frequency_hz: Floats
    rabi_hz: Floats
    distance_um: Floats

    @classmethod
    def of(cls, program: PulseProgram) -> Self:
        gates = [(number, gate) for number, slot in enumerate(program.slots) for gate in slot.gates]
        pulses = [gate.stronger for _, gate in gates]
        cells: dict[tuple[int, int], int] = {}
        rows = []
        for number, (control, target) in gates:
            if abs(control.band) > _ABSURD_BAND:
                raise InputError(f"Slot {number} uses band {control.band}, which no chart can show. Recompile.")
            rank = cells.get((number, control.band), 0)
            cells[number, control.band] = rank + 1
            rows.append((number, control.ion, target.ion, control.band, rank))
        slot, control_ion, target_ion, band, ranks = np.array(rows, dtype=np.int64).reshape(-1, 5).T
        return cls(
            slot=slot,
            control=control_ion,
            target=target_ion,
            band=band,
            rank=ranks,
            sharers=np.array([cells[number, gate.band] for number, gate in gates], dtype=np.int64),
            frequency_hz=np.array([pulse.frequency_hz for pulse in pulses], dtype=np.float64),
            rabi_hz=np.array([pulse.rabi_hz for pulse in pulses], dtype=np.float64),
            distance_um=np.array([distance_um(program, pulse) for pulse in pulses]),
        )

    def __len__(self) -> int:
        return len(self.slot)


def errors_by_gate(errors: GateErrors) -> Floats:
    """Three rows: each gate's angle error, its share of the crosstalk, and the residual of both its ions."""
    return np.array([errors.angle_error, errors.crosstalk, by_gate(errors.residual).sum(axis=1)])


def worse_errors_by_gate(verification: Verification) -> Floats:
    """Each figure is the larger over the two signs of the drift."""
    if not verification.drifted:
        raise InputError("The program is malformed, so there is nothing to draw. Mend the problems found first.")
    return np.max([errors_by_gate(errors) for errors in verification.drifted], axis=0)


class IonKind(NamedTuple):
    """Shape tells the kinds apart without colour. `marker` is matplotlib's name for it."""

    name: str
    marker: str
    fill: str
    edge: str
    ions: list[int]


def ion_kinds(program: PulseProgram) -> list[IonKind]:
    """The kinds of ion that this crystal holds."""
    kinds = {
        "data": IonKind(ROLE_NAMES["data"], "o", GREY, GREY, []),
        "x_check": IonKind(ROLE_NAMES["x_check"], "s", VERMILION, VERMILION, []),
        "z_check": IonKind(ROLE_NAMES["z_check"], "^", PURPLE, PURPLE, []),
        "xz_check": IonKind(ROLE_NAMES["xz_check"], "p", ORANGE, ORANGE, []),
        "ancilla": IonKind(ROLE_NAMES["ancilla"], "D", ORANGE, ORANGE, []),
        "spare": IonKind("spare", "o", "white", GREY, []),
        "unusable": IonKind("dead or reserved", "X", INK, INK, []),
    }
    usable = set(program.device.usable_ions.tolist())
    for ion in range(program.device.ion_count):
        placed = program.qubit_on.get(ion)
        kinds[placed.role if placed else "spare" if ion in usable else "unusable"].ions.append(ion)
    present = [kind for kind in kinds.values() if kind.ions]
    return present if program.logical is None else _by_block(program, program.logical, present)


def _by_block(program: PulseProgram, logical: LogicalSource, kinds: list[IonKind]) -> list[IonKind]:
    """Colour is kept for the blocks' data, so ancillas are told by shape alone. Many blocks share the colours."""
    data, *others = kinds
    count, blocks = len(COLOURS), []
    for first, colour in enumerate(COLOURS[: len(logical.blocks)]):
        numbers = [str(number) for number in logical.blocks[first::count]]
        name = f"block {', '.join(numbers[:2])}" + "\N{HORIZONTAL ELLIPSIS}" * (len(numbers) > 2)
        ions = [ion for ion in data.ions if program.qubit_on[ion].qubit // logical.n % count == first]
        blocks.append(IonKind(name, "o", colour, colour, ions))
    return blocks + [
        kind._replace(fill=FAINT, edge=GREY) if kind.name in ROLE_NAMES.values() else kind for kind in others
    ]


class CrystalView(NamedTuple):
    """Where to draw. `turned` puts y across the page; the other fields are in the page's order.

    A gate is a quadratic curve whose control point lies `bow` times its length from its middle. That is zero except
    in a chain, where straight lines would hide each other. `spacing_um` is the usual gap between neighbours.
    """

    turned: bool
    positions_um: Floats
    low_um: Floats
    high_um: Floats
    bow: Floats
    spacing_um: float

    @property
    def labels(self) -> tuple[str, str]:
        return ("y (µm)", "x (µm)") if self.turned else ("x (µm)", "y (µm)")


def crystal_view(program: PulseProgram, gates: GateTable) -> CrystalView:
    positions_um = program.device.positions_um
    width_um, height_um = np.ptp(positions_um, axis=0)
    turned = bool(height_um > 1.1 * width_um)
    positions_um = positions_um[:, ::-1] if turned else positions_um
    centred_um = positions_um - positions_um.mean(axis=0)
    spreads, directions = np.linalg.eigh(centred_um.T @ centred_um)
    across = directions[:, 0] * np.copysign(1, directions[1, 0])
    bow = 0.5 * across if spreads[0] <= _THIN**2 * spreads[1] else np.zeros(2)
    size_um = max(np.hypot(width_um, height_um), 1.0)
    reach_um = np.vstack([positions_um, positions_um + bow * gates.distance_um.max(initial=0) / 2])
    spacing_um = min(float(np.median(KDTree(positions_um).query(positions_um, [2])[0])), size_um)
    margin_um = max(size_um / 80, spacing_um / 2)
    return CrystalView(turned, positions_um, reach_um.min(0) - margin_um, reach_um.max(0) + margin_um, bow, spacing_um)


def band_axis(program: PulseProgram, gates: GateTable) -> tuple[int, int, str]:
    """The first and last band to draw, and the label. Bands above the highest played are left off."""
    first, last = int(gates.band.min(initial=0)), int(gates.band.max(initial=0))
    return first, max(last, min(_FEWEST_BANDS, program.plan.count) - 1), f"Band (the plan has {program.plan.count:,})"


def frequency_unit(largest_hz: float) -> tuple[float, str]:
    """The size in Hz and the name of the unit for an axis that reaches this far."""
    return (1e6, "MHz") if largest_hz >= 1e5 else (1e3, "kHz")


def strongest_slot(program: PulseProgram) -> int:
    """The slot that sets the program's power."""
    return int(np.argmax(program.slot_powers_hz))
