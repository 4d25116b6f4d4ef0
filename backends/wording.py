"""Names, numbers and users' text as they are shown to a reader: in a terminal, on a page, in a picture or as JSON."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

ROLE_NAMES = {
    "data": "data",
    "x_check": "X check",
    "z_check": "Z check",
    "xz_check": "X and Z check",
    "ancilla": "ancilla",
}
ERROR_NAMES = ("angle error", "crosstalk", "residual motion")

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def harmless(text: str) -> str:
    """The text with whatever could move a cursor, reorder a line or fail to encode spelled out, as `\\x1b`."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(letter)[1:-1] if unicodedata.category(letter) in hidden else letter for letter in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def noise_text(name: str) -> str:
    """A noise is named after its file, which is often noise.yaml."""
    return f'the noise "{name}"' if "noise" in name.lower() else f"{name} noise"


def ion_list(ions: Sequence[int], joiner: str = "and") -> str:
    """As "ion 3", "ions 3, 5 and 8" or "ion 3 or 5". A long list is cut short."""
    *first, last = map(str, ions if len(ions) <= 10 else [*ions[:8], f"{len(ions) - 8:,} more"])
    return f"ion{'s' * (joiner == 'and')} {', '.join(first)} {joiner} {last}" if first else f"ion {last}"


def times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def time_text(time_s: float, micro: str = "u") -> str:
    if 0 < abs(time_s) < 1e-3:
        return f"{time_s * 1e6:.4g} {micro}s"
    return f"{time_s * 1e3:.4g} ms" if abs(time_s) < 1 else f"{time_s:.4g} s"


def scientific(value: float) -> str:
    """Two digits and a raised power of ten."""
    digits, _, power = f"{value:.1e}".partition("e")
    if not power or value == 0 or 0.1 <= abs(value) < 100:
        return f"{value:.2g}"
    return f"{digits}\N{MULTIPLICATION SIGN}{power_of_ten(int(power))}"


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


class Aside(str):
    """An assumption that is true of the program, but could not change its answer. Summaries and reports fold these."""

    __slots__ = ()


def said(sentence: str, *, matters: bool) -> str:
    return sentence if matters else Aside(sentence)


def section(title: str, entries: Iterable[str]) -> list[str]:
    """Lines for a terminal: none, if there are no entries."""
    indented = [f"  {entry}" for entry in entries]
    return [title, *indented] if indented else []


def plain_json(value: Any) -> Any:
    """With lists for tuples, and null for an infinity, which a broken program's figures may reach."""
    if isinstance(value, dict):
        return {key: plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
