"""What each release offered still works. The files under releases/ are frozen: add a folder, and never edit one."""

import json
import runpy
import shutil
from pathlib import Path

import offered
import pytest
from manual import run_command, run_page

from ionmux import Device, Noise, PulseProgram, read_input, verify

RELEASES = sorted(path for path in (Path(__file__).parent / "releases").iterdir() if path.is_dir())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# The first release's stored files are in tests/samples.
each_store = pytest.mark.parametrize("stored", [path / "stored" for path in RELEASES[1:]], ids=lambda p: p.parent.name)
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
pytestmark = pytest.mark.usefixtures("blank_pictures", "little_effort")


def frozen(release, part):
    return json.loads((release / "offered.json").read_text())[part]


def broken_calls(before, now):
    """Why a call that fitted the old arguments might not fit the new ones."""
    if before is None:
        return
    if now is None:
        yield "takes no arguments now"
        return
    by_name = {name: (kind, default) for name, kind, default in now}
    positional = [name for name, kind, _ in now if kind in POSITIONAL]
    for place, (name, kind, default) in enumerate(before):
        if name not in by_name:
            yield f"lost {name}"
        elif kind in POSITIONAL and positional[place : place + 1] != [name]:
            yield f"moved {name}"
        elif by_name[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"changed the kind of {name}"
        elif default not in ("required", by_name[name][1]):
            yield f"changed the default of {name}"
    known = {name for name, _, _ in before}
    for name, kind, default in now:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"now needs {name}"


def broken_attributes(before, now):
    for name, arguments in before.items():
        if name not in now:
            yield f"lost .{name}"
        else:
            yield from (f".{name} {problem}" for problem in broken_calls(arguments, now[name]))


@pytest.mark.parametrize(
    ("changed", "problem"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, *, b=1, c=2: 0, "moved b"),
        (lambda a, b=1: 0, "lost c"),
        (lambda a, b=5, *, c=2: 0, "changed the default of b"),
        (lambda a, b=1, *, c=2, d: 0, "now needs d"),
    ],
)
def test_the_comparison_of_arguments_objects_to_breaks_alone(changed, problem):
    before = offered.arguments(lambda a, b=1, *, c=2: 0)
    assert list(broken_calls(before, offered.arguments(changed))) == [problem] * bool(problem)


@each_release
def test_every_name_keeps_its_path_arguments_and_attributes(release):
    problems = []
    for path, before in frozen(release, "names").items():
        now = offered.describe(offered.resolve(path))
        found = [
            *broken_calls(before.get("arguments"), now.get("arguments")),
            *broken_attributes(before.get("attributes", {}), now.get("attributes", {})),
            *(f"lost the key {key}" for key in before.get("keys", ()) if key not in now["keys"]),
        ]
        problems += [f"{path} {problem}" for problem in found]
    assert not problems


@each_release
def test_every_section_of_a_device_or_noise_keeps_its_attributes(release):
    now = offered.sections()
    for path, before in frozen(release, "sections").items():
        assert not list(broken_attributes(before, now[path])), path


@each_release
def test_every_command_keeps_its_flags(release):
    now = offered.commands()
    for command, flags in frozen(release, "commands").items():
        assert {flag: now[command].get(flag) for flag in flags} == flags, command
        assert not [flag for flag, use in now[command].items() if use["required"] and flag not in flags], command


def test_every_file_keeps_its_keys_and_columns():
    now = offered.written_files()
    for release in RELEASES:
        for name, before in frozen(release, "files").items():
            if name.endswith(".csv"):
                assert now[name][: len(before)] == before, name
            else:
                lost = set(before) - set(now[name])
                assert not [key for key in lost if not offered.NUMBERED.search(key)], name


@pytest.mark.parametrize(
    "page",
    [page for release in RELEASES for page in sorted(release.glob("manual/*.txt"))],
    ids=lambda page: f"{page.parents[1].name}-{page.stem}",
)
def test_a_released_manuals_snippets_run(page, empty_folder):
    run_page(page)


@each_release
def test_a_releases_examples_run(release, empty_folder):
    shutil.copytree(release / "examples", "examples")
    runpy.run_path("examples/own_code.py", run_name="__main__")
    assert len(Path("steane.csv").read_text().splitlines()) == 1 + 2 * 24
    # test_docs.py compiles today's file.
    then, today = (read_input(folder / "examples/gross.yaml") for folder in (release, Path(__file__).parents[1]))
    assert (then.x_checks, then.z_checks, then.distance) == (today.x_checks, today.z_checks, today.distance)


def holds(whole, part):
    """Whether `whole` has every value of `part`, in the same place. It may have more keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@each_store
def test_a_stored_device_noise_and_program_open_whole(stored, tmp_path):
    for kind, name in ((Device, "device.json"), (Noise, "noise.json")):
        assert holds(kind.load(stored / name).to_dict(), json.loads((stored / name).read_text()))
    program = PulseProgram.load(stored / "run/program.json")
    program.save(tmp_path / "again.json")
    before, now = (json.loads(path.read_text()) for path in (stored / "run/program.json", tmp_path / "again.json"))
    assert holds(now, {key: value for key, value in before.items() if key not in ("version", "producer")})
    figures = json.loads((stored / "run/verification.json").read_text())
    result = verify(program, Noise.from_dict(figures["noise"]), shots=0)
    assert result.to_dict()["gate_error"]["max"] == pytest.approx(figures["gate_error"]["max"])


@each_store
def test_stored_outputs_are_known_as_ours_and_replaced(stored, empty_folder):
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    for format, path in {
        "csv": "csv/t.csv",
        "jaqal": "jaqal",
        "hdawg": "hdawg",
        "openpulse": "openpulse/t.qasm",
    }.items():
        run_command(f"export run/program.json --format {format} -o {path}")
    run_command("decode run/program.json shots.01 --noise lab -o decoded")
    before, now = (json.loads((folder / "decoded/decoding.json").read_text()) for folder in (stored, empty_folder))
    assert now["logical"]["failures"] == before["logical"]["failures"]
    run_command("run parity.stim --device machine.yaml --strategy paper --shots 0 -o run")
    assert set((stored / "run/counts.csv").read_text().splitlines()) <= set(
        Path("run/counts.csv").read_text().splitlines()
    )
