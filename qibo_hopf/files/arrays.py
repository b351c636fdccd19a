"""Numpy's .npy and .npz files. Nothing is unpickled, and no header is believed before it is checked."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.limits import require_memory

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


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
