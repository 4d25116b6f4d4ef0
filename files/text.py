"""The one place where a user's file is opened, measured and decoded."""

import codecs
import csv
import io
import json
import re
import stat
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .errors import InputError, InputNotice
from .job_files import note_input

LARGEST_FILE_BYTES = 64_000_000

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_BINARY_KINDS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF": "a PDF document",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
_WIDE_SPACE = re.compile("[\xa0\u2007\u2009\u202f\u3000]")
_FENCED = re.compile(r"(\s*)```[\w-]*(\n.*\n)```\s*", re.DOTALL)  # Pasted from a Markdown page.
_INVISIBLE = re.compile("[\ufeff\u200b]")


@contextmanager
def opened(path: str | Path) -> Iterator[BinaryIO]:
    """A file to read from, with whatever goes wrong in that as an InputError."""
    note_input(path)
    try:
        if stat.S_ISDIR(Path(path).stat().st_mode):
            raise InputError(f"{path} is a folder. Give a file name.")
        with Path(path).open("rb") as file:
            if file.peek().startswith(b"version https://git-lfs"):
                raise InputError(f'{path} is a Git LFS pointer, not the file itself. Fetch it with "git lfs pull".')
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror or error}).") from None


def read_bytes(path: str | Path, *, max_bytes: int = LARGEST_FILE_BYTES) -> bytes:
    """A file's content. Its size is checked before it is read."""
    with opened(path) as file:
        if (size := Path(path).stat().st_size) > max_bytes:
            raise InputError(f"{path} has {size:,} bytes; a file of this kind may have {max_bytes:,}.")
        content = file.read(max_bytes + 1)  # A pipe has no size to check beforehand.
    if len(content) > max_bytes:
        raise InputError(f"{path} has more than the {max_bytes:,} bytes that a file of this kind may have.")
    return content


def read_text(path: str | Path, *, max_bytes: int = LARGEST_FILE_BYTES) -> str:
    """A file's text, with "\\n" line ends, plain spaces and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a notice.
    """
    content = read_bytes(path, max_bytes=max_bytes)
    _require_text(content, path)
    return _tidied(_decoded(content, path), path)


def read_text_in_pieces(path: str | Path, piece_bytes: int) -> Iterator[tuple[int, str]]:
    """The same for a file of any size: whole lines, about so many bytes at a time, with the first one's number."""
    with opened(path) as file:
        content = file.read(piece_bytes)
        _require_text(content, path)
        if len(content) < piece_bytes:
            yield 1, _tidied(_decoded(content, path), path)
            return
        decoder = codecs.getincrementaldecoder(_declared_encoding(content) or "utf-8")(errors="replace")
        line, rest = 1, ""
        while content:
            rest += decoder.decode(content)
            content = file.read(piece_bytes)
            end = (rest.rfind("\n") + 1 or rest.rstrip("\r").rfind("\r") + 1) if content else len(rest)
            if end:
                text, rest = _tidied(rest[:end], path, line), rest[end:]
                yield line, text
                line += text.count("\n")
            elif len(rest) > LARGEST_FILE_BYTES:
                raise InputError(f"{path}:{line} has over {LARGEST_FILE_BYTES:,} characters. End each row's line.")


def parse_json(text: str, path: str | Path, remedy: str) -> Any:
    """The value in a file's text. `remedy` says what to give in place of a file that is no JSON."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: the key {excerpt(key)} stands twice in one object. Give it once.")
        return entries

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: this is not JSON ({error.msg}). {remedy}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply, or holds too long a number. {remedy}") from None


def _require_text(content: bytes, path: str | Path) -> None:
    for start, kind in _BINARY_KINDS.items():
        if content.startswith(start):
            raise InputError(f"{path} is {kind}, not text. Save it as plain UTF-8 text.")


def _tidied(text: str, path: str | Path, first_line: int = 1) -> str:
    text = text.rstrip("\x1a")  # DOS tools end a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _INVISIBLE.sub("", _WIDE_SPACE.sub(" ", text))
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    if control := _CONTROL_CHARACTER.search(text):
        line = first_line - 1 + line_at(text, control.start())
        raise InputError(
            f"{path}:{line}: the control character {ord(control[0]):#04x} is not text. "
            "Save the file as plain UTF-8 text."
        )
    return text


def line_at(text: str, offset: int) -> int:
    """The line, counted from 1, of a character of the text."""
    return text.count("\n", 0, offset) + 1


def excerpt(text: str, longest: int = 60) -> str:
    """A user's text in quotes, cut to a length that suits a message."""
    text = " ".join(text[: 10 * longest].split())
    return f'"{text}"' if len(text) <= longest else f'"{text[:longest]}..."'


def _decoded(content: bytes, path: str | Path) -> str:
    if encoding := _declared_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} starts as {encoding}, but byte {error.start:,} is not {encoding}. Save it again as UTF-8."
            ) from None
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        text = content.decode("cp1252", errors="replace")
        if not _CONTROL_CHARACTER.search(text.rstrip("\x1a")):
            warnings.warn(
                f"{path}:{line}: the file is not UTF-8, so it was read as Windows-1252, in which byte "
                f'{content[error.start]:#04x} is "{text[error.start]}". If that is wrong, save it as UTF-8.',
                InputNotice,
                stacklevel=3,
            )
        return text


def _declared_encoding(content: bytes) -> str | None:
    """The encoding that a mark names, or the UTF-16 that zeros in every other byte betray."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def csv_text(rows: Iterable[Iterable[object]], line_end: str = "\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    return text.getvalue()
