"""Numpy's .npy and .npz files. Nothing is unpickled, and no header is believed before it is checked."""

import io
import math
import zipfile
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.limits import require_memory

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_BLOCK = 2048  # entries: a few of a disk's pages


def is_array_file(data: bytes) -> bool:
    return data.startswith((_NPY, _ZIP))


def _read_array(handle: IO[bytes], size: int) -> Array:
    read_header = npy.read_array_header_1_0 if npy.read_magic(handle) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(handle)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded: save an array of numbers")
    nbytes = math.prod(shape) * dtype.itemsize
    if nbytes > size:
        raise InputError(f"it is cut short: an array of shape {shape} cannot fit in its {size} bytes")
    require_memory(3 * nbytes, f"an array of shape {shape}", "use a smaller one")
    handle.seek(0)
    return npy.read_array(handle, allow_pickle=False)


def read_arrays(data: bytes) -> dict[str, Array]:
    """The arrays of a .npz file by name, or the one of a .npy file."""
    try:
        if data.startswith(_NPY):
            return {"array": _read_array(io.BytesIO(data), len(data))}
        arrays = {}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                if not member.filename.endswith(".npy"):
                    raise InputError("it is a zip archive, but no .npz: save a spreadsheet as CSV")
                with archive.open(member) as handle:
                    arrays[member.filename.removesuffix(".npy")] = _read_array(handle, member.file_size)
        return arrays
    except InputError:
        raise
    except Exception as error:  # numpy, zipfile and zlib raise a dozen kinds for damaged bytes
        raise InputError(f"it is a damaged numpy file ({error}): save it again") from None


def only_array(arrays: dict[str, Array]) -> Array:
    if len(arrays) != 1:
        raise InputError(f"it holds {len(arrays)} arrays ({', '.join(arrays)}): save just the one to be used")
    return next(iter(arrays.values()))


def npy_bytes(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def npz_bytes(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


class SparseArray(NamedTuple):
    """An array that is mostly zeros. It is written as a plain .npy file, without ever being made whole."""

    shape: tuple[int, ...]
    indices: Array
    """Into the flat array, in ascending order."""
    values: Array

    def write_to(self, handle: IO[bytes]) -> None:
        dtype = self.values.dtype
        npy.write_array_header_1_0(handle, {"descr": dtype.str, "fortran_order": False, "shape": self.shape})
        start = handle.tell()
        blocks, firsts = np.unique(self.indices // _BLOCK, return_index=True)
        for block, indices, values in zip(
            blocks, np.split(self.indices, firsts[1:]), np.split(self.values, firsts[1:])
        ):
            entries = np.zeros(_BLOCK, dtype)
            entries[indices % _BLOCK] = values
            handle.seek(start + int(block) * entries.nbytes)  # what is skipped reads as zeros
            handle.write(entries.tobytes())
        handle.truncate(start + math.prod(self.shape) * dtype.itemsize)
