"""The files of a run: each figure's numbers and picture, the table of verdicts and the index."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from ...backends.report.page import bullets, image, page, png, table, tag
from ...files.outputs import OutputFolder
from ...files.text import csv_text
from .comparison import Comparison
from .panel import Panel

_COLUMNS = tuple(column.name for column in fields(Comparison))
_TITLE = "The paper, reproduced"
_ABOUT = (
    "Tang, Duan and Wu, \N{LEFT DOUBLE QUOTATION MARK}Frequency-Multiplexed Parallel Gates for Quantum LDPC Codes in a "
    "Two-Dimensional Ion Crystal\N{RIGHT DOUBLE QUOTATION MARK}, computed again with its own compiler and decoder "
    "settings. Its values are those in its text and captions. Brackets hold 95% intervals; a verdict is undecided if "
    "ours misses the tolerance but its interval does not."
)


class Pages:
    """Adds figures to a folder, each together with an index and a table of all so far, in the order of `titles`."""

    def __init__(self, folder: OutputFolder, titles: Mapping[str, str], seed: int) -> None:
        self._folder, self._titles, self._seed = folder, titles, seed
        self._panels: dict[str, Panel] = {}
        self._sections: dict[str, object] = {}

    @property
    def comparisons(self) -> list[Comparison]:
        return [row for panel in self._panels.values() for row in panel.comparisons]

    def add(self, name: str, panel: Panel) -> None:
        panels = {**self._panels, name: panel}
        self._panels = {each: panels[each] for each in self._titles if each in panels}
        heading = f"Fig. {name}: {self._titles[name]}"
        caption = tag("span", panel.caption, " ", tag("a", f"fig{name}.csv", href=f"fig{name}.csv"))
        rendered = png(panel.picture)
        picture = image(panel.picture, heading, caption, rendered)
        self._sections[name] = tag("section", tag("h2", heading, id=name), picture)
        with self._folder.staged() as stage:
            _write_csv(stage / f"fig{name}.csv", panel.header, panel.rows)
            (stage / f"fig{name}.png").write_bytes(rendered)
            _write_csv(stage / "comparison.csv", _COLUMNS, map(astuple, self.comparisons))
            (stage / "index.html").write_bytes(self._index().encode())

    def _index(self) -> str:
        tally = sorted(Counter(row.verdict for row in self.comparisons).items())
        waiting = ", ".join(name for name in self._titles if name not in self._panels)
        less = [f"Fig. {name}: {panel.sampled_less}" for name, panel in self._panels.items() if panel.sampled_less]
        return page(
            _TITLE,
            tag("h1", _TITLE),
            tag("p", _ABOUT),
            tag("p", tag("b", " ".join(f"{verdict.capitalize()}: {count}." for verdict, count in tally))),
            tag("p", f"Seed {self._seed}.", f" Not finished: {waiting}." if waiting else "", class_="note"),
            *((tag("h3", "Where this run sampled less than a full one"), bullets(less)) if less else ()),
            table([column.capitalize() for column in _COLUMNS], map(_cells, self.comparisons)),
            tag("p", tag("a", "comparison.csv", href="comparison.csv"), class_="note"),
            *(self._sections[name] for name in self._panels),
        )


def _cells(row: Comparison) -> list[object]:
    link = tag("a", row.figure, href=f"#{row.figure}")
    verdict = tag("b", row.verdict) if row.verdict == "differs" else row.verdict
    return [link, row.quantity, row.paper, row.ours, row.tolerance, verdict, row.note]


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    path.write_bytes(csv_text([header, *rows]).encode())
