"""The manual's commands and snippets, run page by page in an empty folder, and its links."""

import re
import runpy
import shutil
from pathlib import Path

import pytest
from manual import BLOCK, run_command, run_page

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
pytestmark = pytest.mark.usefixtures("blank_pictures", "little_effort")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, empty_folder):
    run_page(page)
    for link in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        assert (page.parent / link).exists(), link


def test_examples(empty_folder, capsys):
    shutil.copytree(TOP / "examples", "examples")
    runpy.run_path("examples/own_code.py", run_name="__main__")
    assert "Are the pulses right? Yes" in capsys.readouterr().out
    assert len(Path("steane.csv").read_text().splitlines()) == 1 + 2 * 24
    Path("ions288.yaml").write_text("extends: yb512\ncrystal: {ions: 288}\n")
    run_command("compile examples/gross.yaml --device ions288.yaml --strategy paper -o gross.json")
