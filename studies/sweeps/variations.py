"""Devices and noise models that differ in the keys that a sweep varies."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import inf, prod
from typing import Any, Literal, NamedTuple, get_args

from pydantic import BaseModel

from ...files.errors import InputError, suggestion
from ...files.extends import merged_values
from ...files.units import SIZES, size_of, split_name
from ...hardware import Device, Noise
from ..activity import Activity, OnActivity

Value = float | str
Owner = Literal["device", "noise"]

_MODELS: dict[Owner, type[BaseModel]] = {"noise": Noise, "device": Device}
_MOST_VARIATIONS = 1000
_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Key:
    """A key as the user wrote it, and the names of its fields, which end in their units."""

    owner: Owner
    written: tuple[str, ...]
    fields: tuple[str, ...]

    @property
    def column(self) -> str:
        return ".".join(self.fields)

    @classmethod
    def named(cls, text: str) -> "Key":
        """Such as `t2`, `trap.x` or `trap.x_mhz`. It may start with `noise.` or `device.`."""
        parts = tuple(str(text).strip().split("."))
        owners = [owner for owner in _MODELS if owner == parts[0]]
        written = parts[1:] if owners else parts
        keys = [(owner, fields) for owner in owners or _MODELS for fields in _keys(_MODELS[owner])]
        for owner, fields in keys:
            if len(fields) == len(written) and all(map(_means, written, fields)):
                return cls(owner, written, fields)
        known = {".".join(split_name(name)[0] for name in fields): fields for _, fields in keys}
        if namesakes := [name for name, fields in known.items() if written and _means(written[-1], fields[-1])]:
            remedy = f"Did you mean {' or '.join(namesakes)}?"
        else:
            remedy = suggestion(".".join(written), known)
        raise InputError(f'--vary: "{text}" is no key of a device or of a noise model. {remedy}')

    def nested(self, value: Any) -> dict[str, Any]:
        return reduce(lambda inner, name: {name: inner}, reversed(self.written), value)

    def held_by(self, owner: Device | Noise) -> Any:
        found: Any = owner.to_dict() if isinstance(owner, Noise) else owner.model_dump(mode="json", by_alias=True)
        for name in self.fields:
            found = found.get(name) if isinstance(found, dict) else None
        return found

    def shown(self, changed: Device | Noise, given: Any) -> Value:
        """A number in the column's unit, or else what was given, as text."""
        found = self.held_by(changed)
        if isinstance(found, int | float) and not isinstance(found, bool):
            return found
        text = "null" if given is None else str(given).lower() if isinstance(given, bool) else str(given)
        return text[:_LONGEST_LABEL]


def number_of(key: str, value: Value) -> float | None:
    """None for a value that has no place on an axis."""
    if isinstance(value, str):
        return inf if (key, value) == ("t2_s", "null") else None
    return value


def suited_unit(key: str, numbers: Sequence[float]) -> tuple[str, str | None, float]:
    """The key without its unit, a unit that suits these numbers if it has any, and that unit's size."""
    stem, unit = split_name(key)
    largest = max(map(abs, numbers), default=1.0)
    sizes = {name: float(size) for name, size in SIZES.get(unit or "", {}).items() if name != "deg"}
    fitting = [name for name, size in sizes.items() if size <= largest] or list(sizes)[:1]
    name = max(fitting, key=lambda name: sizes[name], default=None)
    return stem, name, sizes[name] if name else 1.0


def _keys(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Sections and the keys within them, but for the name."""
    for name, field in model.model_fields.items():
        if name == "name":
            continue
        yield (field.alias or name,)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from ((field.alias or name, *inner) for inner in _keys(kind))


def _means(written: str, field: str) -> bool:
    stem, unit = split_name(field)
    named_unit = written.removeprefix(f"{stem}_")
    return written == stem or bool(unit and named_unit != written and size_of(named_unit, unit))


class Variation(NamedTuple):
    """`values` holds each varied key's value, by its column's name."""

    values: dict[str, Value]
    device: Device
    noise: Noise


def variations(
    device: Device, noise: Noise, vary: Mapping[str, Iterable[Any]], progress: OnActivity, *, alone: bool = False
) -> list[Variation]:
    """Every combination of the values; or if each key goes `alone`, the machine as given and then each single change.

    All are built now, so that a bad one is refused before the long work.
    """
    keys, lists = [Key.named(text) for text in vary], [_listed(text, values) for text, values in vary.items()]
    columns = [key.column for key in keys]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise InputError(f"--vary names {twice[0]} twice. List all its values in one place.")
    if (count := (sum if alone else prod)(map(len, lists))) > _MOST_VARIATIONS:
        raise InputError(f"--vary asks for {count:,} combinations; a sweep may have {_MOST_VARIATIONS:,}.")
    progress(Activity("Preparing each value"))
    if alone:
        owners = [noise if key.owner == "noise" else device for key in keys]
        given = {key.column: key.shown(owner, key.held_by(owner)) for key, owner in zip(keys, owners, strict=True)}
        settings = [(key, value) for key, values in zip(keys, lists, strict=True) for value in values]
        changed = (_variation(device, noise, [setting]) for setting in settings)
        found = [Variation(given, device, noise), *(each._replace(values=given | each.values) for each in changed)]
    else:
        found = [_variation(device, noise, list(zip(keys, values, strict=True))) for values in product(*lists)]
    return list({tuple(each.values.values()): each for each in found}.values())


def _listed(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise InputError(f"--vary {key} has the values {values!r}. Give a list of one or more.")
    return listed


def _variation(device: Device, noise: Noise, settings: list[tuple[Key, Any]]) -> Variation:
    changed: dict[Owner, Any] = {"device": device, "noise": noise}
    for owner, before in changed.items():
        if own := [(key, value) for key, value in settings if key.owner == owner]:
            try:
                changed[owner] = before.replace(**reduce(merged_values, (key.nested(value) for key, value in own)))
            except InputError as error:
                asked = ", ".join(f"{'.'.join(key.written)}={value}" for key, value in own)
                raise InputError(f"--vary {asked[:_LONGEST_LABEL]}: {error}") from None
    values = {key.column: key.shown(changed[key.owner], value) for key, value in settings}
    return Variation(values, changed["device"], changed["noise"])
