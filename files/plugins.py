"""What other installed packages add to ionmux, through the entry points of their metadata."""

from importlib.metadata import entry_points
from typing import Any, Literal

from .errors import InputError

PluginKind = Literal["exporters", "decoders", "strategies"]


def plugin_names(kind: PluginKind) -> list[str]:
    """The names in the entry-point group `ionmux.<kind>`. Nothing is imported."""
    return sorted(entry_points(group=f"ionmux.{kind}").names)


def load_plugin(kind: PluginKind, name: str) -> Any:
    """The object that one of `plugin_names` stands for."""
    first, *others = entry_points(group=f"ionmux.{kind}", name=name)
    if rivals := [other.value for other in others if other.value != first.value]:
        raise InputError(f'Two packages offer "{name}" among ionmux.{kind}: {first.value} and {rivals[0]}. Remove one.')
    try:
        return first.load()
    except Exception as error:
        raise InputError(
            f'The plug-in "{name}" ({first.value}) cannot be loaded: {error!r}. Reinstall or remove its package.'
        ) from error
