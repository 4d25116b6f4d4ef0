import csv
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import majority_vote
import pytest
import sinter
from majority_vote import MajorityVote, repetition_code

from ionmux.backends.sampling import estimate_logical_error
from ionmux.backends.sampling.counts_file import CountsFile
from ionmux.backends.sampling.experiment import Experiment
from ionmux.backends.sampling.tasks import Batch
from ionmux.files.errors import InputError

SAMPLE = Path(__file__).parents[2] / "samples" / "counts_v1.csv"


def counted(path=None, *, probability=0.2, **options):
    options = {"decoder": MajorityVote(), "scales": [1], "workers": 1, **options}
    result = estimate_logical_error(repetition_code(5, probability), cycles=1, counts=path, **options)
    return [(p.shots, p.failures, p.unconverged) for p in (*result.points, *result.fault_count_points)]


def as_sinter_reads(path):
    return [(s.shots, s.errors, s.custom_counts["unconverged"]) for s in sinter.read_stats_from_csv_files(path)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "counts.csv"


@pytest.fixture
def no_sampling(monkeypatch):
    def forbid():
        monkeypatch.setattr(Experiment, "warm_up", lambda *_: None)
        monkeypatch.setattr(Experiment, "run", lambda *_: pytest.fail("sampled a saved shot again"))

    return forbid


def test_reruns_with_more_or_fewer_shots_match_fresh_runs(path):
    for shots in (500, 3000, 77, 3000):
        assert counted(path, shots=shots) == counted(shots=shots)
    assert counted(path, failures=9) == counted(failures=9)
    assert as_sinter_reads(path) == counted(shots=3000)


def test_an_automatic_run_is_replayed_from_the_file(path, no_sampling):
    first = counted(path, probability=1e-3, scales=(), shots=20_000)
    no_sampling()
    assert counted(path, probability=1e-3, scales=(), shots=20_000) == first


def test_the_first_format_still_resumes(path, no_sampling):
    fresh = counted(shots=200)
    shutil.copy(SAMPLE, path)
    no_sampling()
    assert counted(path, shots=200) == fresh == as_sinter_reads(SAMPLE)


def test_a_file_saved_on_windows_resumes(path):
    path.write_bytes(b"\xef\xbb\xbf" + SAMPLE.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert counted(path, shots=300) == counted(shots=300)


def test_model_scale_seed_and_decoder_settings_each_make_a_new_task(path):
    class Tuned(MajorityVote):
        def settings(self):
            return {"legs": 2}

    for change in ({}, {"probability": 0.2 + 1e-12}, {"scales": [1.5]}, {"seed": 1}, {"decoder": Tuned()}):
        counted(path, shots=10, **change)
    assert [shots for shots, *_ in as_sinter_reads(path)] == [10] * 5


@pytest.mark.parametrize("kept", [0, 17, -1, -2, -6, -150])
def test_a_torn_last_line_costs_only_its_own_shots(path, kept):
    path.write_bytes(SAMPLE.read_bytes()[:kept])
    assert counted(path, shots=200) == counted(shots=200) == as_sinter_reads(path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "my notes, without a line break", ":1: this is not a counts file"),
        (lambda text: sinter.CSV_HEADER + "\n", ":1: this is not a counts file"),
        (lambda text: text.replace("\n4,", "\n-4,", 1), ":2: this row of counts is damaged"),
        (lambda text: text.rstrip() + " 999\n", "this row of counts is damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_left_alone(path, spoil, message):
    text = spoil(SAMPLE.read_text(encoding="utf-8")).encode()
    path.write_bytes(text)
    with pytest.raises(InputError, match=message):
        counted(path, shots=10)
    assert path.read_bytes() == text


def test_sinter_reads_a_batch_with_very_many_failures(path):
    CountsFile(path).append("ab", "d", {}, Batch(0, 90_000, tuple(range(0, 90_000, 2)), (5,), 1.0))
    assert as_sinter_reads(path) == [(90_000, 45_000, 1)]


def test_writers_with_overlapping_batches_record_each_shot_once(path):
    def write(size):
        file = CountsFile(path)
        for start in range(0, 420, size):
            failed = tuple(shot for shot in range(start, start + size) if shot % 10 == 0)
            file.append("ab", "d", {}, Batch(start, start + size, failed, (), 0.1))

    with ThreadPoolExecutor() as pool:
        list(pool.map(write, (4, 5, 7)))
    assert as_sinter_reads(path) == [(420, 42, 0)]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("signal_name", "workers"), [("SIGKILL", 2), ("SIGINT", 1)])
def test_a_stopped_script_leaves_no_worker_and_a_second_process_finishes_its_work(path, signal_name, workers):
    script = path.with_name("without_a_main_guard.py")
    script.write_text(
        f"import signal, sys; sys.path.insert(0, {str(Path(majority_vote.__file__).parent)!r})\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from majority_vote import *\n"
        "from ionmux.backends.sampling import collector, estimate_logical_error\n"
        "collector._SHORT_BATCH_S = 0.1\n"
        "estimate_logical_error(repetition_code(5, 0.2), cycles=1, decoder=MajorityVote(1e-3), scales=[1], "
        f"shots=10**6, workers={workers}, counts={str(path)!r})\n",
        encoding="utf-8",
    )

    def saved_shots():
        return sum(int(row[0]) for row in list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1:-1])

    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, text=True) as process:
        try:
            while not path.exists() or saved_shots() < 500:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            alongside = counted(path, shots=3000)
            process.send_signal(getattr(signal, signal_name))
            _, errors = process.communicate(timeout=30)  # returns once the workers too have closed the pipe
        finally:
            process.kill()
    assert ("KeyboardInterrupt" in errors) == (signal_name == "SIGINT")
    assert alongside == counted(shots=3000)
    assert counted(path, shots=50_000) == counted(shots=50_000) == as_sinter_reads(path)
