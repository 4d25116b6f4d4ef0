"""What verification found, as JSON and as lines for a terminal, the verdict first."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from ...arguments import described_by
from ...hardware.values import frequency_text
from ..program_facts import envelope_text, frames_text, pulse_area_text, rotated_qubits, slots_text, strategy_text
from ..sampling.logical_error import two_digits
from ..wording import harmless, plain_json, section, time_text
from .assumptions import gates_over_carrier_limit
from .evidence import Evidence
from .noise.budget import BudgetLine
from .verdict import figures, memory_answer, other_basis_text, pulses_answer, scope
from .whole_circuit import whole_circuit_dict

FORMAT_VERSION = 1
_NAME_WIDTH = 16


@described_by(Evidence)
class Verification(Evidence):
    """What `verify` found. What a broken program does not allow to be found is None or empty.

    Attributes:
        program: The program that was verified.
    """

    other_basis: "Verification | None"

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, with the keys of docs/reference/verification.md."""
        program, other = self.program, self.other_basis
        shape = program.slots[program.cycle_slots[0]] if self.gates and program.cycle_slots else None
        return plain_json(
            {
                "version": FORMAT_VERSION,
                "passed": self.passed,
                "problems": self.problems,
                "assumptions": self.assumptions,
                "program": program.name,
                "device": program.device.name,
                "noise": self.noise.on(program.device).to_dict(),
                "slots": self.gates and len(program.cycle_slots),
                "cycles": program.cycles,
                "gates": self.gates and len(self.gates.angle_error),
                "cycle_time_s": self.gates and program.cycle_time_s,
                "power_hz": program.power_hz,
                "top_rabi_hz": program.top_rabi_hz,
                "gates_over_carrier_limit": self.gates and gates_over_carrier_limit(program),
                "excursion": self.excursion and asdict(self.excursion),
                "drift_hz": self.gates and self.gates.drift_hz,
                "gate_error": {
                    "mean": self.over_drifts("angle_error", np.mean),
                    "max": self.over_drifts("angle_error", np.max),
                },
                "crosstalk": {
                    "per_gate": self.over_drifts("crosstalk", np.mean),
                    "worst_two_gates": max(
                        (slot.worst_crosstalk for errors in self.drifted for slot in errors.slots),
                        default=self.gates and 0.0,
                    ),
                },
                "residual": {
                    "mean": self.over_drifts("residual", np.mean),
                    "max": self.over_drifts("residual", np.max),
                },
                "detectors": self.detectors,
                "budget": [asdict(line) for line in self.budget],
                "samples": self.samples and self.samples.to_dict(),
                **self._verdict_dict(),
                "other_basis": other and {"passed": other.passed, "problems": other.problems, **other._verdict_dict()},
                "caveats": self.caveats,
                "source_checked": self.source_checked,
                "cycle_note": self.cycle_note or None,
                "cycle_wall_time_s": self.cycle_wall_time_s,
                "envelope": shape and shape.envelope,
                "roll_off": shape and shape.roll_off,
                "pulse_area_rad": self.gates and program.pulse_area_rad,
                "rotated_qubits": rotated_qubits(program),
                "goal": program.provenance.goal or None,
                "remarks": program.provenance.remarks,
                "uncounted": [asdict(line) for line in self.uncounted],
                "remedies": self.remedies,
                "whole_circuit": program.logical and whole_circuit_dict(self.logical, self.rivals),
                "dynamics": self.dynamics and self.dynamics.to_dict(),
            }
        )

    def _verdict_dict(self) -> dict[str, Any]:
        interval = self.logical.interval and [self._per_second(end) for end in self.logical.interval]
        return {
            "basis": self.basis,
            "logical": self.logical.to_dict() | {"per_second": self.per_second, "per_second_interval": interval},
            "break_even": self.break_even.to_dict(),
            "largest_source": self.largest_source,
        }

    def summary(self, *, brief: bool = False) -> list[str]:
        """Lines of plain text for a terminal. The first two say whether the pulses are right and the memory works.

        Args:
            brief: Give only the verdict, its figures and what could change it.
        """
        answers = (pulses_answer(self), memory_answer(self))
        lines = [f"{answer.question} {answer.said} {answer.why}" for answer in answers]
        lines += [*section("Problems", self.problems), *_figure_lines(self)]
        asides = [text for text in self.assumptions if text not in self.caveats]
        logical = self.logical
        lines += section("What could change the answer", (*logical.headline_warnings, *self.caveats))
        lines += section("What would help", self.remedies)
        if not brief:
            lines += [*_pulse_lines(self), *_budget_lines("Faults per cycle", self.budget)]
            lines += [*_budget_lines("Not counted", self.uncounted), *logical.details()]
            lines += section(
                "Warnings about the fits", (w for w in logical.warnings if w not in logical.headline_warnings)
            )
        lines += self.dynamics.summary() if self.dynamics else []
        lines += self.samples.summary() if self.samples else []
        lines += [] if brief else section("Lesser assumptions", asides)
        return [harmless(line) for line in lines]


def _rows(facts: Iterable[tuple[str, str]]) -> list[str]:
    return [f"  {name:<{_NAME_WIDTH - 1}} {text}" for name, text in facts if text]


def _figure_lines(result: Evidence) -> list[str]:
    facts = []
    for figure in figures(result, two_digits):
        first, *others = figure.notes
        facts.append((figure.name, f"{figure.value} {figure.unit}".rstrip() + f", {first}"))
        facts.append(("", "; ".join(others)))
    if result.other_basis:
        facts.append((f"{result.other_basis.basis} basis", other_basis_text(result, two_digits)))
    facts.append(("cycles", result.cycle_note))
    return [scope(result), *_rows(facts)]


def _pulse_lines(result: Evidence) -> list[str]:
    if result.gates is None or not len(result.gates.angle_error):
        return []
    program = result.program

    def spread(figure: str) -> str:
        mean, largest = (result.over_drifts(figure, statistic) for statistic in (np.mean, np.max))
        return f"mean {mean:.1e}, largest {largest:.1e}"

    power = (
        f"{frequency_text(program.power_hz)}, top gate {frequency_text(program.top_rabi_hz)}, "
        f"pulse area {pulse_area_text(program)} per ion and gate"
    )
    facts = [
        ("compiled by", strategy_text(program)),
        *(("remark", remark) for remark in program.provenance.remarks),
        ("cycle", f"{time_text(program.cycle_time_s)} of gates, in {slots_text(program, program.cycle_slots)}"),
        ("envelope", envelope_text(program)),
        ("frames", frames_text(program)),
        ("power", power),
        ("angle error", spread("angle_error")),
        ("crosstalk", f"{result.over_drifts('crosstalk', np.mean):.1e} per gate"),
        ("residual", spread("residual")),
    ]
    title = f"Gates: {len(result.gates.angle_error):,}, with the modes off by {result.noise.drift_hz:g} Hz either way"
    return [title, *_rows(facts)]


def _budget_lines(title: str, budget: tuple[BudgetLine, ...]) -> list[str]:
    if not budget:
        return []
    width = max(_NAME_WIDTH, *(len(line.source) for line in budget))
    lines = [f"{title:<{width + 2}}{'all':>10}{'seen':>10}"]
    for line in sorted(budget, key=lambda line: -line.faults_per_cycle):
        seen = "" if line.seen_per_cycle is None else f"{line.seen_per_cycle:>10.3g}"
        lines.append(f"  {line.source.replace('_', ' '):<{width}}{line.faults_per_cycle:>10.3g}{seen}")
    return lines
