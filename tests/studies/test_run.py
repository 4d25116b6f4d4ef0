import json

import pytest
import small

from ionmux import Noise, PulseProgram, code, compile_circuit, memory_circuit
from ionmux.studies import run


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.usefixtures("blank_pictures")
def test_a_code_is_headlined_by_the_basis_that_dephasing_harms_and_written_in_the_one_asked_for(tmp_path, basis):
    tasks = []
    settings = {"device": small.device(), "strategy": "paper"}
    noise = Noise.load("conservative").replace(t2="0.1 s")
    sampling = {"scales": [1], "shots": 2000, "workers": 1}
    result = run(
        "surface3", tmp_path, rounds=2, basis=basis, noise=noise, progress=tasks.append, **settings, **sampling
    )
    worse = result.verification
    assert (worse.basis, worse.other_basis.basis) == ("X", "Z")
    assert worse.logical.interval[0] > worse.other_basis.logical.interval[1]
    assert json.loads((tmp_path / "verification.json").read_text())["basis"] == "X"
    asked = compile_circuit(memory_circuit(code("surface3"), rounds=2, basis=basis), noise=noise, **settings)
    assert PulseProgram.load(tmp_path / "program.json") == result.program == asked
    assert [each.task for each in tasks].count("Compiling") == 1


@pytest.mark.usefixtures("blank_pictures")
def test_the_verdict_is_given_before_any_file_is_written(tmp_path):
    heard = []

    def on_verdict(verification):
        heard.append((verification, (tmp_path / "report.html").exists()))

    result = run(
        "surface3", tmp_path, rounds=1, device=small.device(), strategy="paper", shots=0, on_verdict=on_verdict
    )
    assert heard == [(result.verification, False)]
    assert (tmp_path / "report.html").exists()
