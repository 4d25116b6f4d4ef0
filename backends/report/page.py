"""Pieces of a self-contained HTML page. Plain strings are always escaped; only `Markup` passes as HTML."""

import base64
import hashlib
import io
from collections.abc import Collection, Iterable, Sequence
from importlib import resources
from typing import TYPE_CHECKING

from markupsafe import Markup, escape

from ..wording import harmless

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 170
_WIDE_IN = 7.0


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element. Write `class_` for class and `aria_label` for aria-label."""
    inside = "".join(map(_as_html, children))
    listed = "".join(f' {key.rstrip("_").replace("_", "-")}="{_as_html(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>" if name in ("img", "input") else f"<{name}{listed}>{inside}</{name}>")


def _as_html(value: object) -> Markup:
    return value if isinstance(value, Markup) else escape(harmless(str(value)))


def bullets(items: Iterable[object]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def folded(title: str, *children: object) -> Markup:
    """Shown only when the title is clicked."""
    return tag("details", tag("summary", title), *children)


def table(header: Sequence[object], rows: Iterable[Sequence[object]], *, numeric: Collection[int] = ()) -> Markup:
    """The columns whose indices are in `numeric` are set flush right."""

    def row(name: str, cells: Sequence[object]) -> Markup:
        return tag("tr", *(tag(name, c, class_="number" if n in numeric else "text") for n, c in enumerate(cells)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), class_="scroll")


def png(figure: "Figure") -> bytes:
    """The same figure gives the same bytes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    # The figure's own savefig goes through the whole drawing twice.
    stream, own_dots_per_inch = io.BytesIO(), figure.dpi
    figure.set_dpi(_DOTS_PER_INCH)
    FigureCanvasAgg(figure).print_png(stream, metadata={"Software": None})
    figure.set_dpi(own_dots_per_inch)
    return stream.getvalue()


def image(figure: "Figure", description: str, caption: object = "", rendered: bytes | None = None) -> Markup:
    """The figure, or its `png` if that is `rendered` already. `description` stands in where it cannot be seen."""
    source = Markup("data:image/png;base64," + base64.b64encode(rendered or png(figure)).decode())
    picture = tag("img", src=source, alt=description, width=round(100 * figure.get_figwidth()))
    # A phone scrolls a wide figure sideways, since shrinking it would leave its labels unreadable.
    frame = tag("div", picture, class_="scroll wide") if figure.get_figwidth() > _WIDE_IN else picture
    return tag("figure", frame, tag("figcaption", caption) if caption else "")


def asset(name: str) -> str:
    """A style sheet or script that lies beside this module."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def page(title: str, *body: object, script: str = "") -> str:
    """A whole document. Its policy lets the browser fetch nothing, and run no script but this one, which is trusted."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        f"<style>\n{asset('page.css')}</style>\n</head>\n<body>",
        tag("main", *body),
        f"<script>{script}</script>" if script else "",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
