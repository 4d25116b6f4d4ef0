"""Shots in binary form, some at a time: arrays, NumPy and HDF5 files, and stim's packed formats."""

import math
import os
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....files.errors import InputError, suggestion
from ....files.tables import npy_header
from ....files.text import opened
from .shot_length import BITS_AT_ONCE, TRANSPOSED, ShotLength, ShotRows

_LISTED_DATASETS = 10


def array_rows(values: ArrayLike, source: str, length: ShotLength) -> Iterator[ShotRows]:
    """The first axis counts shots. Further axes, such as rounds and ions, are read in C order."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. Give {length.bits:,} bits a shot.") from None
    return _sliced(array, source, length)


def _sliced(array: Any, source: str, length: ShotLength) -> Iterator[ShotRows]:
    """Of a NumPy array or an HDF5 dataset."""
    shots = _shot_count(array.shape, array.dtype, source, length)
    array = array[:].reshape(1, -1) if shots == 1 else array
    for start in range(0, shots, length.shots_at_once):
        yield _checked(array[start : start + length.shots_at_once], start, source, length)


def _shot_count(shape: tuple[int, ...], dtype: np.dtype[Any], source: str, length: ShotLength) -> int:
    if dtype.kind not in "biuf" or not shape:
        raise InputError(f"{source} holds {dtype} in the shape {shape}. Give a row of 0 and 1 a shot.")
    if min(shape) <= 0:
        raise InputError(f"{source} holds no shots.")
    shots, width = (1, shape[0]) if len(shape) == 1 and length.bits > 1 else (shape[0], math.prod(shape[1:]))
    if width != length.bits:
        cause = TRANSPOSED if shots == length.bits else ""
        if not cause and dtype == np.uint8 and width == length.bytes:
            cause = 'If it is bit-packed as stim packs, write it with tofile("shots.b8").'
        raise length.refusal(f"{source}, of shape {shape},", width, cause)
    length.require_room(source, shots)
    return shots


def _checked(values: NDArray[Any], start: int, source: str, length: ShotLength) -> ShotRows:
    rows = values.reshape(-1, length.bits)
    if rows.dtype.kind != "b" and (wrong := ~np.isfinite(rows) if length.photons else (rows != 0) & (rows != 1)).any():
        shot, column = divmod(int(wrong.argmax()), length.bits)
        raise InputError(f"{source}: shot {start + shot}, result {column} is {rows[shot, column]}. {length.remedy}")
    return ShotRows(rows)


def npy_rows(source: str, length: ShotLength) -> Iterator[ShotRows]:
    def broken(cause: object) -> InputError:
        return InputError(f"{source} is not a whole array of numbers ({cause}). Write it with numpy.save.")

    def read(count: int) -> NDArray[Any]:
        if len(content := file.read(count * dtype.itemsize)) < count * dtype.itemsize:
            raise broken("it ends early")
        return np.frombuffer(content, dtype)

    with opened(source) as file:
        try:
            shape, by_column, dtype = npy_header(file)
        except ValueError as error:
            raise broken(error) from None
        if dtype.hasobject:
            raise broken("it holds Python objects")
        shots = _shot_count(shape, dtype, source, length)
        if by_column:  # A shot is spread over the whole file.
            yield from _sliced(read(shots * length.bits).reshape(shape, order="F"), source, length)
        else:
            for start in range(0, shots, length.shots_at_once):
                yield _checked(read(min(length.shots_at_once, shots - start) * length.bits), start, source, length)
        if file.read(1):
            raise InputError(f"{source} holds more than one array. Join them with numpy.concatenate, and save that.")


def hdf5_rows(source: str, length: ShotLength, dataset: str | None, notes: list[str]) -> Iterator[ShotRows]:
    """The dataset of that name, or else the only one whose shape fits."""
    try:
        import h5py
    except ImportError:
        raise InputError(f'{source} is an HDF5 file, which needs h5py: pip install "ionmux[hdf5]".') from None
    with opened(source) as stream:
        try:
            with h5py.File(stream, "r") as file:
                names: list[str] = []
                file.visit(names.append)
                shapes = {name: file[name].shape or () for name in names if isinstance(file[name], h5py.Dataset)}
                name = _chosen_dataset(shapes, source, length, dataset)
                if dataset is None:
                    notes.append(f'The shots are the dataset "{name}". --dataset names another.')
                yield from _sliced(file[name], f"{source}, dataset {name}", length)
        except (OSError, KeyError, RuntimeError, TypeError) as error:
            raise InputError(f"{source} is not a whole HDF5 file ({error}). Copy it again once it is closed.") from None


def _chosen_dataset(shapes: dict[str, tuple[int, ...]], source: str, length: ShotLength, given: str | None) -> str:
    if given is not None:
        if given.strip("/") not in shapes:
            raise InputError(f'{source} has no dataset "{given}". {suggestion(given, list(shapes))}')
        return given.strip("/")
    fitting = [name for name, shape in shapes.items() if shape and math.prod(shape[1:]) == length.bits]
    names = fitting or sorted(shapes, key=lambda name: -math.prod(shapes[name]))
    if len(names) == 1:
        return names[0]
    if not names:
        raise InputError(f"{source} holds no shots.")
    listed = ", ".join(f"{name} {shapes[name]}" for name in names[:_LISTED_DATASETS])
    raise InputError(
        f"{source} has {len(fitting) or 'no'} datasets with {length.bits:,} {length.noun} in a row. "
        f"Pass --dataset with one of {listed}."
    )


def _blocks(file: BinaryIO, source: str, length: ShotLength, shots: int, size: int) -> Iterator[NDArray[np.uint8]]:
    """A row for each `size` bytes, which hold so many shots."""

    def require_whole(total: int) -> None:
        length.require_room(source, shots * (total // size))
        if total % size:
            group = "64 shots take" if shots > 1 else "a shot takes"
            raise length.misfit(f"{source} has {total:,} bytes, and {group} {size:,}")

    require_whole(os.fstat(file.fileno()).st_size)
    total = 0
    while content := file.read(size * max(1, length.shots_at_once // shots)):
        require_whole(total := total + len(content))  # A pipe has no size to check beforehand.
        yield np.frombuffer(content, np.uint8).reshape(-1, size)


def b8_rows(source: str, length: ShotLength) -> Iterator[ShotRows]:
    """Each shot is padded with zeros to whole bytes, lowest bit first."""
    start = 0
    with opened(source) as file:
        for block in _blocks(file, source, length, 1, length.bytes):
            bits = np.unpackbits(block, axis=1, bitorder="little")
            if (padded := bits[:, length.bits :].any(axis=1)).any():
                raise length.misfit(f"{source}: shot {start + padded.argmax()} has a 1 beyond its last result")
            yield ShotRows(bits[:, : length.bits])
            start += len(bits)


def ptb64_rows(source: str, length: ShotLength) -> Iterator[ShotRows]:
    """Groups of 64 shots, with eight bytes for each result."""
    with opened(source) as file:
        for block in _blocks(file, source, length, 64, 8 * length.bits):
            bits = np.unpackbits(block.reshape(-1, length.bits, 8), axis=2, bitorder="little")
            yield ShotRows(bits.transpose(0, 2, 1).reshape(-1, length.bits))


def r8_rows(source: str, length: ShotLength) -> Iterator[ShotRows]:
    """Each byte counts the zeros before a 1, and 255 stands for zeros alone. Every shot ends in a further 1."""
    start, unfinished = 0, np.zeros(0, bool)
    with opened(source) as file:
        while content := file.read(BITS_AT_ONCE // 64):
            runs = np.frombuffer(content, np.uint8)
            ends = np.cumsum(runs + (runs < 255), dtype=np.int64)
            bits = np.zeros(ends[-1], bool)
            bits[ends[runs < 255] - 1] = True
            bits = np.concatenate([unfinished, bits])
            whole, unfinished = np.split(bits, [len(bits) - len(bits) % (length.bits + 1)])
            shots = whole.reshape(-1, length.bits + 1)
            if not shots[:, -1].all():
                start, unfinished = start + int(shots[:, -1].argmin()), whole
                break
            yield ShotRows(shots[:, :-1])
            start += len(shots)
    if len(unfinished):
        raise length.misfit(f"{source}: shot {start} does not end after {length.bits:,} {length.noun}")
