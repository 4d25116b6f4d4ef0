"""Quantities as people write them ("2.164 MHz"), converted exactly to the unit that a name ends in (`z_hz`)."""

import math
import re
from decimal import Decimal
from functools import cache

from .errors import InputError

_FREQUENCY = {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"}
# For each unit that ends a name: the size, in that unit, of every unit that may be written instead.
SIZES: dict[str, dict[str, str]] = {
    "per_s": {"/s": "1", "/ms": "1e3"},
    "hz": _FREQUENCY | {"S/s": "1", "MS/s": "1e6", "GS/s": "1e9"},
    "s": {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12"},
    "um": {"um": "1", "nm": "1e-3", "mm": "1e3", "m": "1e6"},
    "nm": {"nm": "1", "um": "1e3", "mm": "1e6", "m": "1e9"},
    "rad": {"rad": "1", "mrad": "1e-3", "deg": "0.01745329251994329576923690768"},
    "u": {"u": "1", "amu": "1", "Da": "1"},
    "v": {"V": "1", "mV": "1e-3", "uV": "1e-6"},
    "k": {"K": "1", "mK": "1e-3", "uK": "1e-6"},
}
# Only a flag can be a wait. Files have no minutes, since `gate_time_min` or `x_min` would read as a least value.
_ALL_SIZES = SIZES | {"wall_s": {"s": "1", "sec": "1", "ms": "1e-3", "min": "60", "h": "3600", "d": "86400"}}
_OTHER_SPELLINGS = str.maketrans(
    {"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u", "\N{DEGREE SIGN}": "deg", "\N{MINUS SIGN}": "-"}
)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s,.]*)")
_LONGEST_QUANTITY = 100


@cache
def split_name(name: str) -> tuple[str, str | None]:
    """A name's stem and its unit: ("z", "hz") for "z_hz", and ("count", None) for "count"."""
    for unit in SIZES:
        if name.endswith(f"_{unit}"):
            return name.removesuffix(f"_{unit}"), unit
    return name, None


def size_of(written_unit: str, unit: str) -> Decimal | None:
    """How many of `unit` make one of the unit as written, or None if that is no unit of the same kind."""
    spelling = written_unit.translate(_OTHER_SPELLINGS).replace("per_", "/")
    if spelling in ("mHz", "Ms", "Mm", "MV", "MK"):  # Case is forgiven, except where it is a factor of 1e9.
        return None
    return next((Decimal(size) for name, size in _ALL_SIZES[unit].items() if name.lower() == spelling.lower()), None)


def convert(value: object, unit: str, *, implied: Decimal | None = None) -> float:
    """The value in `unit`. A bare number needs `implied`, the size of the unit that its key or column names.

    A ValueError's message continues a sentence that starts with the quantity's name.
    """
    text = str(value).translate(_OTHER_SPELLINGS).strip()
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_QUANTITY else None
    if match is None:
        if re.match(r"[-+]?\d+,\d", text):
            raise ValueError(f'is "{value}", whose comma is ambiguous. Write a decimal point, and no separators.')
        raise ValueError(f'is "{text[:_LONGEST_QUANTITY]}". Write a number and a unit ({_listed(unit)}).')
    number, written_unit = Decimal(match[1]), match[2]
    size = size_of(written_unit, unit) if written_unit else implied
    if size is None and not written_unit:
        if number == 0:
            return 0.0
        raise ValueError(f'is "{value}" with no unit. Write its unit after it: one of {_listed(unit)}.')
    if size is None:
        raise ValueError(f'is "{value}", in an unknown unit. Use one of {_listed(unit)}.')
    if implied is not None and size != implied:
        raise ValueError(f'is "{value}", but its name says another unit. Give the unit in one place.')
    converted = float(number * size)
    if not math.isfinite(converted):
        raise ValueError(f'is "{value}", which is too large.')
    return converted


def _listed(unit: str) -> str:
    return ", ".join(_FREQUENCY if unit == "hz" else _ALL_SIZES[unit])


def parse_quantity(text: str, unit: str, *, place: str) -> float:
    """A flag's or argument's value in `unit`: 500000.0 for `parse_quantity("0.5MHz", "hz", place="--power")`."""
    try:
        return convert(text, unit)
    except ValueError as error:
        raise InputError(f"{place} {error}") from None
