"""The drumhead modes: the crystal's small vibrations along z."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import constants
from threadpoolctl import threadpool_limits

from ...files.errors import InputError
from ..values import Floats, frequency_text, read_only
from .crystal import Crystal
from .species import Species
from .trap import Trap

_SAFETY = 0.9
_LARGEST_SERIAL_SOLVE = 1024


@dataclass(frozen=True, eq=False)
class Modes:
    """A crystal's drumhead modes, as `Device.modes` gives them.

    Args:
        frequencies_hz: Each mode's frequency (omega_m / 2 pi), in ascending order.
        vectors: Orthonormal, with a row for each ion and a column for each mode (b).
        lamb_dicke: Each mode's Lamb-Dicke factor (eta).
    """

    frequencies_hz: Floats
    vectors: Floats
    lamb_dicke: Floats

    @property
    def com_hz(self) -> float:
        """The highest frequency: the centre-of-mass mode's."""
        return float(self.frequencies_hz[-1])


@lru_cache(2)
def drumhead_modes(species: Species, trap: Trap, crystal: Crystal, wavevector_per_m: float) -> Modes:
    """The crystal's modes: measured where the lab gives them, computed from the positions otherwise.

    Equal crystals get the very same modes, and with them the spectra that are remembered for those.
    """
    measured = crystal.modes
    if measured is not None and measured.vectors is not None:
        order = np.argsort(measured.frequencies_hz, kind="stable")
        left, _, right = np.linalg.svd(measured.vectors[:, order])
        frequencies_hz, vectors = measured.frequencies_hz[order], left @ right  # The nearest orthonormal set.
    else:
        frequencies_hz, vectors = _computed_modes(species, trap, crystal.positions_um)
        if measured is not None:
            frequencies_hz = np.sort(measured.frequencies_hz)
    lamb_dicke = lamb_dicke_factors(species, wavevector_per_m, frequencies_hz)
    return Modes(read_only(frequencies_hz), read_only(vectors), read_only(lamb_dicke))


def lamb_dicke_factors(species: Species, wavevector_per_m: float, frequencies_hz: Floats | float) -> Floats:
    """eta = |dk| sqrt(hbar / (2 M omega)) at each frequency."""
    return wavevector_per_m * np.sqrt(constants.hbar / (2 * species.mass_kg * math.tau * frequencies_hz))


def _computed_modes(species: Species, trap: Trap, positions_um: Floats) -> tuple[Floats, Floats]:
    from scipy.linalg import eigh

    # The default driver saves a third of the memory, but slows badly on a large crystal's close-packed spectrum.
    stiffness_hz2 = _stiffness_less_trap_hz2(species, trap, positions_um)
    # On one thread the last digits do not depend on the core count. A large crystal is worth every core.
    with threadpool_limits(1 if len(positions_um) <= _LARGEST_SERIAL_SOLVE else None):
        shifts_hz2, vectors = eigh(stiffness_hz2, overwrite_a=True, driver="evd")
    require_planar(trap, len(positions_um), math.sqrt(max(-shifts_hz2[0], 0)))
    if not any(term.z for term in trap.anharmonic):
        shifts_hz2[-1] = 0  # Exactly so in a harmonic well, whatever the rounding.
    vectors[:, -1] *= math.copysign(1, vectors[:, -1].sum())
    return np.sqrt(trap.z_hz**2 + shifts_hz2), np.ascontiguousarray(vectors)


def buckling_frequency_hz(species: Species, trap: Trap, positions_um: Floats) -> float:
    """The trap's z frequency below which these ions leave their plane."""
    from scipy.sparse.linalg import eigsh

    matrix = _stiffness_less_trap_hz2(species, trap, positions_um)
    start = np.random.default_rng(0).normal(size=len(matrix))
    return math.sqrt(max(-eigsh(matrix, k=1, which="SA", v0=start, tol=1e-10)[0][0], 0))


def require_planar(trap: Trap, ion_count: int, buckling_hz: float) -> None:
    """Refuse a crystal that would leave its plane."""
    if trap.z_hz <= buckling_hz:
        softer = _SAFETY * trap.z_hz / buckling_hz
        raise InputError(
            f"{ion_count:,} ions this close would buckle out of their plane: they need trap.z above about "
            f"{frequency_text(buckling_hz)}, and it is {frequency_text(trap.z_hz)}. Raise trap.z, use fewer ions, or "
            "spread them out, in a chain by lowering only the axial frequency. If ionmux solves the positions of a "
            f"plane, try trap.x {frequency_text(softer * trap.x_hz)} and trap.y {frequency_text(softer * trap.y_hz)}."
        )


def _stiffness_less_trap_hz2(species: Species, trap: Trap, positions_um: Floats) -> Floats:
    """Built a row at a time, and returned in LAPACK's order, so that it is never copied."""
    x, y = positions_um.T.copy()
    matrix = np.empty((len(x), len(x)))
    for ion, row in enumerate(matrix):
        squared = (x - x[ion]) ** 2 + (y - y[ion]) ** 2
        squared[ion] = np.inf
        np.divide(species.coulomb_hz2_um3, squared * np.sqrt(squared), out=row)
    np.fill_diagonal(matrix, trap.drumhead_stiffness_hz2(species, positions_um) - trap.z_hz**2 - matrix.sum(axis=1))
    return matrix.T
