"""What the classical motion showed, beside the formulas, as JSON and in sentences."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal

from ...wording import counted, said, time_text
from ..noise.budget import BEYOND_FIRST_ORDER

_STANDARD_ERRORS = 3
# The formulas are of lowest order in the Coulomb force's anharmonicity, and hold the phonons steady.
_ALLOWED_SHARE = 0.2
# Measured positions that relax by less than this, about a camera's error, are as good as an equilibrium.
_STILL_UM = 0.1
_TELLING_PHONONS = 0.1

HEADER = ("source", "dynamics", "classical formula", "quantum formula", "agree")


@dataclass(frozen=True)
class DynamicsLine:
    """One source's faults in a cycle: `found` by the dynamics, and by the formulas, classical and as counted."""

    source: str
    found: float
    standard_error: float
    classical_formula: float
    formula: float
    agrees: bool

    @classmethod
    def judged(
        cls, source: str, found: float, error: float, classical: float, quantum: float, negligible: float
    ) -> "DynamicsLine":
        # Runs that happen to be quiet also scatter little, so the error is taken in proportion.
        scaled_error = error * max(1.0, classical / found) if found > 0 else error
        allowed = _STANDARD_ERRORS * scaled_error + _ALLOWED_SHARE * classical + negligible
        return cls(source, found, error, classical, quantum, abs(found - classical) <= allowed)

    @property
    def cells(self) -> tuple[str, ...]:
        name = self.source.replace("_", " ") + " + residual" * (self.source == "in_plane")
        found = f"{self.found:.3g} +- {self.standard_error:.2g}"
        return name, found, f"{self.classical_formula:.3g}", f"{self.formula:.3g}", "yes" if self.agrees else "NO"


@dataclass(frozen=True)
class DynamicsCheck:
    """`runs` thermal starts were each followed for `duration_s`. A crystal that melts has no `sources`.

    `relaxed_by_um` is the furthest that an ion moved from the device's positions to an equilibrium.
    `warming_phonons_per_s` is how fast the drumhead modes gained phonons, with its standard error.
    """

    runs: int
    duration_s: float
    step_s: float
    relaxed_by_um: float
    crystal: Literal["steady", "rearranges", "melts"]
    rearranged_runs: int
    most_ions_moved: int
    warming_phonons_per_s: float
    warming_standard_error: float
    sources: tuple[DynamicsLine, ...]

    @property
    def agrees(self) -> bool:
        return self.crystal != "melts" and all(line.agrees for line in self.sources)

    def to_dict(self) -> dict[str, Any]:
        return {"agrees": self.agrees, **asdict(self)}

    @property
    def description(self) -> str:
        state = "is steady" if self.crystal == "steady" else self.crystal
        return f"{self.runs:,} runs of {time_text(self.duration_s)}, in which the crystal {state}"

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.sources:
            return ()
        return (
            "Faults a cycle from the entangling pulses, at mean_phonons and with no drift; +- is one standard error.",
            "Classical motion can test only the classical formula. The budget uses the quantum one, with any heat "
            "that builds up.",
            f"To agree is to lie within {_STANDARD_ERRORS} standard errors, plus {_ALLOWED_SHARE:.0%} for the "
            "formulas' own approximations.",
            f"The drumhead modes gain {self.warming_phonons_per_s:.3g} +- {self.warming_standard_error:.2g} phonons a "
            "second from the plane.",
        )

    def summary(self) -> list[str]:
        rows = [HEADER, *(line.cells for line in self.sources)] if self.sources else []
        table = ("{:<20}{:>20}{:>19}{:>17}{:>7}".format(*row) for row in rows)
        return [f"Classical dynamics: {self.description}", *(f"  {line}" for line in (*table, *self.notes))]

    def assumptions(self, temperature_k: float, cycle_s: float) -> Iterator[str]:
        """What a reader of the verdict must know of it."""
        if self.relaxed_by_um > _STILL_UM / 100:
            relaxed = (
                "The device's positions are no equilibrium of its trap. The dynamics started from the nearest one, "
                f"which moves an ion by up to {self.relaxed_by_um:.2g} um."
            )
            yield said(relaxed, matters=self.relaxed_by_um > _STILL_UM)
        at = f"With the plane at {temperature_k * 1e3:.3g} mK, the crystal"
        if self.crystal == "melts":
            yield f"{at} melts within {time_text(self.duration_s)}, so none of these figures holds. Cool it further."
            return
        if self.crystal == "rearranges":
            yield (
                f"{at} rearranges in {self.rearranged_runs:,} of {self.runs:,} runs of {time_text(self.duration_s)}, "
                f"moving up to {counted(self.most_ions_moved, 'ion')}. The pulses are right only for the given "
                "positions. Cool the plane, or find a steadier crystal."
            )
        for line in self.sources:
            if not line.agrees:
                yield (
                    f"The dynamics disagrees with the formula for {BEYOND_FIRST_ORDER[line.source]}: it finds "
                    f"{line.cells[1]} faults a cycle, where the formula's classical limit is {line.cells[2]}."
                )
        gained = self.warming_phonons_per_s * cycle_s
        if gained > _TELLING_PHONONS and self.warming_phonons_per_s > _STANDARD_ERRORS * self.warming_standard_error:
            yield (
                f"In the dynamics the plane warms the drumhead modes, at first by {gained:.2g} phonons a cycle. That "
                "is not counted: the lab must cool them within the cycle, or cool the plane."
            )
