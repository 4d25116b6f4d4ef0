"""Presets, and files that start from a preset or from another file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError, suggestion
from .yaml_files import Document, read_yaml

FORMAT_VERSION = 1
LONGEST_CHAIN = 16


def read_chain(name_or_path: str | Path, presets: Path) -> list[tuple[Document, Path]]:
    """The documents that a name or file stands for, each with its path, from the furthest ancestor to itself.

    `presets` is the folder of the built-in files, named after what they describe.
    """
    kind, preset_names = presets.name, sorted(path.stem for path in presets.glob("*.yaml"))
    chain: list[tuple[Document, Path]] = []
    wanted, folder = name_or_path, Path()
    while True:
        is_preset = isinstance(wanted, str) and wanted in preset_names
        path = presets / f"{wanted}.yaml" if is_preset else folder / wanted
        if not _is_file(path):
            remedy = f"no such file, and no {kind} preset. {suggestion(str(wanted), preset_names)}"
            if chain:
                raise chain[0][0].refusal(("extends",), f'is "{wanted}": {remedy}')
            raise InputError(f"{wanted}: {remedy}")
        if len(chain) == LONGEST_CHAIN or any(path.samefile(seen) for _, seen in chain):
            raise chain[0][0].refusal(
                ("extends",), f"leads in a circle, or through more than {LONGEST_CHAIN} files. Start from a preset."
            )
        document = without_version(read_yaml(path))
        document.data.setdefault("name", path.stem)
        chain.insert(0, (document, path))
        if "extends" not in document.data:
            return chain
        wanted, folder = document.data.pop("extends"), path.parent
        if not isinstance(wanted, str):
            raise document.refusal(("extends",), "should be one preset's name, or one file's.")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A name too long for the file system, or a folder that may not be read.
        return False


def without_version(document: Document) -> Document:
    """The document less its optional `version`, which must be one that is read here."""
    version = document.data.get("version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise document.refusal(("version",), f"is {version}; this ionmux reads version {FORMAT_VERSION}. Upgrade it.")
    data = {key: value for key, value in document.data.items() if key != "version"}
    return Document(data, document.source, document.lines, document.spellings)


def given(data: object, source: str) -> Document:
    """A document for data that came from a program file or from Python."""
    if not isinstance(data, Mapping):
        raise InputError(f"{source} should be a mapping of keys to values, not {type(data).__name__}.")
    return without_version(Document(dict(data), source))


def merged(base: Document, changes: Document) -> Document:
    """Sections merge key by key. Any other value, a list included, replaces the one before it."""
    lines = {path: line for path, line in base.lines.items() if not _sets(changes.data, path)}
    data = merged_values(base.data, changes.data)
    return Document(data, changes.source, lines | changes.lines, base.spellings | changes.spellings)


def _sets(data: Any, path: tuple[str | int, ...]) -> bool:
    if not path or not isinstance(data, dict):
        return True
    return path[0] in data and _sets(data[path[0]], path[1:])


def merged_values(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: merged_values(base.get(key), value) for key, value in changes.items()}
