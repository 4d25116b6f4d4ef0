"""Shots in JSON: counts of bit strings, a list of shots, or pytket's `BackendResult.to_dict()`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....files.errors import InputError, suggestion
from ....files.text import excerpt, parse_json, read_text
from .shot_arrays import array_rows
from .shot_length import MOST_BITS, ShotLength, ShotRows

_KEY = re.compile(r"[(\[]?[01][01 ,]*[)\]]?")
_FORMS = 'Give counts as {"0101": 12, ...}, a list of shots, or what pytket\'s BackendResult.to_dict() returns.'


def json_rows(
    source: str, length: ShotLength, dataset: str | None, registers: Sequence[str] | None
) -> Iterator[ShotRows]:
    """`dataset` is the place of one result in a list, or its key. `registers` picks and orders pytket's bits."""
    content = parse_json(read_text(source), source, _FORMS)
    if isinstance(content, list) and content and all(isinstance(result, dict) for result in content):
        content = {str(number): result for number, result in enumerate(content)}
        if dataset is None and len(content) > 1:
            raise InputError(f"{source} holds {len(content)} results. Pass --dataset with 0 to {len(content) - 1}.")
        dataset = dataset or "0"
    if dataset is not None:
        if not isinstance(content, dict):
            raise InputError(f"{source} holds one set of shots. Leave out --dataset.")
        if dataset not in content:
            raise InputError(f'{source} has no dataset "{dataset}". {suggestion(dataset, list(content))}')
        content = content[dataset]
    if isinstance(content, dict) and "bits" in content and "qubits" in content:
        yield _pytket_rows(content, source, length, registers)
        return
    if registers is not None:
        raise InputError(f"{source} is no result of pytket, so it names no registers. Leave out --registers.")
    if isinstance(content, dict):
        yield _counted_rows(content, source, length)
    elif isinstance(content, list) and content and all(isinstance(shot, str) for shot in content):
        yield ShotRows(_bits_of_strings(content, source, length))
    elif isinstance(content, list):
        yield from array_rows(content, source, length)
    else:
        raise InputError(f"{source} holds no shots. {_FORMS}")


def _counted_rows(counts: dict[str, Any], source: str, length: ShotLength) -> ShotRows:
    if inner := [key for key, value in counts.items() if isinstance(value, dict | list)]:
        raise InputError(f"{source} has several parts. Pass --dataset with one of {excerpt(', '.join(inner), 200)}.")
    bits = _bits_of_strings(list(counts), source, length)
    return ShotRows(bits, np.array([whole_count(n, f"{source}: {excerpt(key)}") for key, n in counts.items()], int))


def whole_count(count: Any, place: str) -> int:
    if isinstance(count, bool) or not isinstance(count, int | float) or not 0 <= count <= MOST_BITS or count % 1:
        raise InputError(
            f"{place} has the count {excerpt(str(count))}. Give whole numbers of shots, not probabilities or text, "
            f"with no thousands separator and up to {MOST_BITS}."
        )
    return int(count)


def _bits_of_strings(strings: list[str], source: str, length: ShotLength) -> Any:
    shots = []
    for string in strings:
        if not _KEY.fullmatch(string.strip()):
            raise InputError(f"{source}: {excerpt(string)} is not a string of 0 and 1. {_FORMS}")
        shots.append(re.sub("[^01]", "", string))
        if len(shots[-1]) != length.bits:
            raise length.refusal(f"{source}: {excerpt(string)}", len(shots[-1]))
    return np.frombuffer("".join(shots).encode(), np.uint8).reshape(-1, length.bits) == ord("1")


def _pytket_rows(result: dict[str, Any], source: str, length: ShotLength, registers: Sequence[str] | None) -> ShotRows:
    """`bits` names the columns, and a shot's bytes hold them highest bit first."""
    try:
        names = [(str(register), tuple(map(int, index))) for register, index in result["bits"]]
        tallies = None if "shots" in result else result["counts"]
        outcomes = [result["shots"]] if tallies is None else [tally["outcome"] for tally in tallies]
        if any(outcome["width"] != len(names) for outcome in outcomes):
            raise ValueError("a width is not the number of its bits")
        packed = np.concatenate([np.array(outcome["array"], np.uint8) for outcome in outcomes])
        bits = np.unpackbits(packed.reshape(len(packed), (len(names) + 7) // 8), axis=1)
        counts = None if tallies is None else [tally["count"] for tally in tallies]
        if counts is not None and len(counts) != len(bits):
            raise ValueError("a count has several outcomes")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is not a whole result of pytket ({error}). {_FORMS}") from None
    columns: dict[str, list[int]] = {}
    for column in sorted(range(len(names)), key=names.__getitem__):
        columns.setdefault(names[column][0], []).append(column)
    for register in registers or ():
        if register not in columns:
            raise InputError(f'{source} has no register "{register}". {suggestion(register, list(columns))}')
    chosen = [column for register in registers or columns for column in columns[register]]
    if len(chosen) != length.bits or (registers is None and len(columns) > 1):
        # pytket sorts registers by name, which says nothing of the order in which they were measured.
        sizes = ", ".join(f"{register} ({len(own)})" for register, own in columns.items())
        raise InputError(
            f"{source} has the registers {sizes}, and the program makes {length.bits:,} {length.noun}. "
            "Pass --registers with those that hold them, in the program's order."
        )
    return ShotRows(bits[:, chosen], None if counts is None else np.array([whole_count(n, source) for n in counts]))
