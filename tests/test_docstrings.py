"""Every example in a docstring runs, in an empty folder, and prints what it says."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import ionmux

TOP = Path(ionmux.__file__).parent


def modules_with_examples():
    folders = [path.parent for path in TOP.glob("*/__init__.py")]
    for path in sorted([*TOP.glob("*.py"), *(path for folder in folders for path in folder.rglob("*.py"))]):
        if ">>> " in path.read_text(encoding="utf-8"):
            yield ".".join(("ionmux", *path.relative_to(TOP).with_suffix("").parts)).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
@pytest.mark.usefixtures("blank_pictures")
def test_a_modules_examples_print_what_they_say(name, empty_folder):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags, verbose=False)
    assert attempted, "doctest finds none of this module's examples"
    assert not failed
