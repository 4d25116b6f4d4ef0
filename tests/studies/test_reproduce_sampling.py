"""The figures that sample, with a small code standing in for BB18."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from ionmux.backends.sampling import LogicalError
from ionmux.compiler import code
from ionmux.hardware import Device
from ionmux.studies.reproduction.figure_list import write_figures
from ionmux.studies.reproduction.logical import _estimate
from ionmux.studies.reproduction.study import Case, Sizes, Study

SIZES = Sizes(
    failures=12, loads=(0.06, 0.1, 0.15), least_direct_load=0.04, compiled_slots=(12, 36), sampled_slots=(12,)
)


def stand_in(folder, progress=lambda text: None):
    device = Device.load("yb512").replace(crystal={"ions": 52})
    counts = folder / "counts.csv"
    return Study(
        device=device, code=code("surface5"), sizes=SIZES, counts=counts, progress=progress, rounds=3, workers=1
    )


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-in")
    study = stand_in(folder)
    return folder, study, {row.quantity: row for row in write_figures(study, ["4a", "4b", "S5"], folder)}


def test_the_extrapolation_is_the_supplements(run):
    folder, _, comparisons = run
    rows = [row for row in rows_of(folder / "figS5.csv") if row["noise"] == "aggressive"]
    scales, shots, failures = np.array([[float(row[key]) for row in rows] for key in ("scale", "shots", "failures")])
    assert failures.tolist() == [12, 12, 12]
    fitted = failures <= shots / 4
    slope, offset = np.polyfit(np.log(scales[fitted]), np.log(11 / (shots[fitted] - 1)), 1)
    ours = [
        float(comparisons[f"{quantity}, 36 slots, aggressive"].ours.split()[0])
        for quantity in ("Fitted slope", "Logical error per cycle")
    ]
    assert ours == pytest.approx([slope, 1 - (1 - np.exp(offset)) ** (1 / 3)], rel=0.05)


def test_a_small_code_does_not_pass_for_the_papers(run):
    logical = [row for row in run[2].values() if row.figure != "4a"]
    assert "agrees" not in {row.verdict for row in logical}
    assert run[2]["Logical error per cycle, 36 slots, conservative"].verdict == "differs"
    assert run[2]["Steepest slope that the code's distance lets last"].ours == "3"


def test_both_readings_of_dephasing_are_sampled(run):
    every, data = (run[1].sampled(Case(36, "conservative", who)).logical.mean_faults for who in ("all", "data"))
    # Ancillas are 24 of 49 qubits, and fewer of their faults reach an X check.
    assert 0.5 < data / every < 0.9
    assert {row["dephasing"] for row in rows_of(run[0] / "figS5.csv")} == {"all", "data"}


def test_measured_and_extrapolated_rates_are_kept_apart(run):
    folder, study, _ = run
    rows = rows_of(folder / "fig4b.csv")
    assert {row["method"] for row in rows} <= {"direct", "extrapolated"}
    assert study.sampled(Case(36, "conservative")).logical.points[0].scale == 1
    assert "Measured directly" in run[2]["Logical error per cycle, 36 slots, conservative"].note
    assert "Extrapolated" in run[2]["Logical error per cycle, 36 slots, aggressive"].note
    assert study.program(study.slots_within(290e3)).power_hz <= 290e3


def test_the_index_says_where_it_sampled_less(run):
    index = (run[0] / "index.html").read_text(encoding="utf-8")
    assert "Fig. S5: 12 failures a point, not the paper" in index


@pytest.mark.usefixtures("blank_pictures")
def test_a_stopped_run_keeps_its_figures_and_resumes(run, tmp_path):
    def stop_in_the_second_case(text):
        if text.startswith("36 slots, aggressive"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_figures(stand_in(tmp_path, stop_in_the_second_case), ["4a", "S5"], tmp_path)
    assert "Not finished: S5." in (tmp_path / "index.html").read_text(encoding="utf-8")
    assert {row["figure"] for row in rows_of(tmp_path / "comparison.csv")} == {"4a"}
    counts = (tmp_path / "counts.csv").read_bytes()

    resumed = stand_in(tmp_path)
    resumed.sampled(Case(36, "conservative"))
    assert (tmp_path / "counts.csv").read_bytes() == counts
    write_figures(resumed, ["S5"], tmp_path)
    assert (tmp_path / "figS5.csv").read_bytes() == (run[0] / "figS5.csv").read_bytes()


def test_points_that_give_no_line_give_no_verdict(run, tmp_path):
    study = replace(run[1], sizes=SIZES._replace(loads=(0.15,), least_direct_load=1), counts=tmp_path / "counts.csv")
    rows = [row for row in write_figures(study, ["4b", "S5"], tmp_path) if "36 slots, " in row.quantity]
    assert {(row.ours, row.verdict) for row in rows} == {("not measured", "undecided")}


def test_a_rate_at_which_every_block_failed_is_only_a_bound():
    logical = LogicalError(method="direct", reason="", cycles=9, decoder="paper", per_cycle=1.0, interval=(0.16, 1.0))
    ours = _estimate(logical)
    assert (ours.per_cycle, ours.method) == (0.16, "lower_bound")
