"""Check matrices in NumPy's .npy and .npz files. Sizes and types are checked before any array is made."""

import io
import math
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from ....files.errors import InputError
from ....files.tables import npy_header
from ....files.text import excerpt, read_bytes
from .matrices import checked_matrix, require_shape

LARGEST_ARRAY_BYTES = 135_000_000  # A dense matrix of 8-byte entries for the largest code.

_CHECK_NAME = re.compile(r"(?:h|pcm|parity|matrix)?[_-]?([xz])(?:[_-]?(?:checks|matrix|pcm|stabili[sz]ers))?", re.I)


def read_npy(path: Path, largest: int) -> sparse.csr_array:
    return _dense_matrix(_array(read_bytes(path, max_bytes=LARGEST_ARRAY_BYTES), str(path)), str(path), largest)


def read_npz(path: Path, largest: int) -> dict[str, sparse.csr_array]:
    """The archive's matrices under "x" and "z", or its only matrix under "" if it is not named as either."""
    archive = _Archive(path)
    if {"data", "shape"} <= archive.names:
        return {"": archive.sparse_matrix("", largest)}
    stems = sorted(name.removesuffix("_indptr") for name in archive.names)
    matrices: dict[str, sparse.csr_array] = {}
    for stem in stems:
        if match := _CHECK_NAME.fullmatch(stem):
            if (kind := match[1].lower()) in matrices:
                raise InputError(f'{path} has two arrays that could be H_{kind.upper()}. Keep one, named "h{kind}".')
            is_dense = stem in archive.names
            matrices[kind] = archive.dense_matrix(stem) if is_dense else archive.sparse_matrix(f"{stem}_")
    if matrices:
        return matrices
    if len(stems) == 1:
        return {"": archive.dense_matrix(stems[0], largest)}
    raise InputError(
        f"{path} holds the arrays {excerpt(', '.join(stems))}, and none is named hx or hz. "
        "Save it with numpy.savez(path, hx=..., hz=...), or save one symplectic matrix alone."
    )


class _Archive:
    def __init__(self, path: Path) -> None:
        self._path = path
        content = read_bytes(path, max_bytes=2 * LARGEST_ARRAY_BYTES)
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise InputError(f"{path} is not a whole .npz archive. Save it again with numpy.savez.") from None
        self.names = {name.removesuffix(".npy") for name in self._zip.namelist() if name.endswith(".npy")}

    def dense_matrix(self, name: str, largest: int = 1) -> sparse.csr_array:
        return _dense_matrix(self._member(name), f"{self._path}: array {excerpt(name)}", largest)

    def sparse_matrix(self, prefix: str, largest: int = 1) -> sparse.csr_array:
        """A matrix as scipy.sparse.save_npz stores it. load_npz would trust its shape and its indices."""
        try:
            shape = tuple(int(size) for size in self._member(f"{prefix}shape"))
            require_shape(shape, str(self._path))
            has_layout = f"{prefix}format" in self.names
            layout = self._member(f"{prefix}format").astype(str).item() if has_layout else "csr"
            matrix = self._assembled(prefix, layout, shape)
        except InputError:
            raise
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{self._path} is not a valid sparse matrix ({error}). Save it again.") from None
        return checked_matrix(matrix, str(self._path), largest)

    def _assembled(self, prefix: str, layout: str, shape: tuple[int, ...]) -> sparse.sparray:
        data = self._member(f"{prefix}data")
        if layout == "dia":
            return sparse.dia_array((data, self._member("offsets")), shape=shape)
        if layout == "coo":
            where = self._member("coords") if "coords" in self.names else (self._member("row"), self._member("col"))
            return sparse.coo_array((data, tuple(where)), shape=shape)
        build = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}.get(layout)
        if build is None:
            raise ValueError(f"its format is {excerpt(layout)}")
        matrix = build((data, self._member(f"{prefix}indices"), self._member(f"{prefix}indptr")), shape=shape)
        if (np.diff(matrix.indptr) < 0).any():  # scipy's own check skips this when there are no entries.
            raise ValueError("its index pointers fall")
        matrix.check_format(full_check=True)
        return matrix

    def _member(self, name: str) -> np.ndarray:
        what = f"{self._path}: array {excerpt(name)}"
        if name not in self.names:
            raise InputError(f"{what} is missing. Save the matrix again with scipy.sparse.save_npz.")
        entry = self._zip.getinfo(f"{name}.npy")
        if entry.file_size > LARGEST_ARRAY_BYTES:
            raise InputError(f"{what} unpacks to {entry.file_size:,} bytes; an array may have {LARGEST_ARRAY_BYTES:,}.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without a bound.
            raise InputError(f"{what} is not compressed as NumPy does it. Save it again with numpy.savez.")
        try:
            with self._zip.open(entry) as file:
                content = file.read(entry.file_size)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(f"{what} cannot be unpacked ({error}). Save it again with numpy.savez.") from None
        return _array(content, what)


def _array(content: bytes, what: str) -> np.ndarray:
    stream = io.BytesIO(content)
    try:
        shape, _, dtype = npy_header(stream)
    except ValueError:
        raise InputError(f"{what} is not a NumPy array. Save it with numpy.save.") from None
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which are never loaded since they can run code. "
            "Save a plain array (matrix.toarray()), or use scipy.sparse.save_npz."
        )
    if min(shape, default=0) < 0 or max(dtype.itemsize, 1) * math.prod(shape) > len(content) - stream.tell():
        raise InputError(f"{what} declares the shape {shape} but does not hold that much data. Save it again.")
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{what} cannot be read ({error}). Save it again.") from None


def _dense_matrix(array: np.ndarray, what: str, largest: int) -> sparse.csr_array:
    """NumPy readily flattens a single check to one dimension."""
    return checked_matrix(array[np.newaxis] if array.ndim == 1 and array.size else array, what, largest)
