"""NumPy's .npz archives. Sizes are checked before anything is unpacked, and nothing is unpickled."""

import io
import math
import zipfile
import zlib
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from mpcore.arithmetic.numbers import Array
from mpcore.errors import InputError, excerpt
from mpcore.limits import MAX_FILE_BYTES, MAX_NPZ_ARRAYS

_DIRECTORY_ENTRY = b"PK\1\2"
# NumPy writes only these two, and zipfile cannot bound what the other methods unpack in one step.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
# What zipfile and NumPy's header parser raise on damage.
_DAMAGE = (zipfile.BadZipFile, zlib.error, TokenError, SyntaxError, EOFError, OverflowError, RuntimeError)
_DAMAGE_OR_MISUSE = (*_DAMAGE, LookupError, TypeError, ValueError)


def parse_npz(data: bytes) -> dict[str, Array]:
    """The read-only arrays of an archive by name. They hold real numbers or text."""
    if data.count(_DIRECTORY_ENTRY) > MAX_NPZ_ARRAYS:
        raise InputError(f"the archive is beyond the limit of {MAX_NPZ_ARRAYS:,} arrays")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _arrays(archive)
    except InputError:
        raise
    except _DAMAGE_OR_MISUSE as error:
        raise InputError(f"this is not a readable .npz archive ({str(error)[:100]})") from None


def _arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"the archive unpacks beyond the limit of {MAX_FILE_BYTES // 2**20} MiB")
    arrays: dict[str, Array] = {}
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        if name in arrays:
            raise InputError(f"the array {excerpt(name)} appears twice")
        if name == member.filename or member.compress_type not in _METHODS:
            raise InputError(f"{excerpt(member.filename)} was not written by numpy.savez or numpy.savez_compressed")
        with archive.open(member) as file:
            arrays[name] = _array(excerpt(name), file, member.file_size)
    return arrays


def _array(name: str, file: IO[bytes], file_size: int) -> Array:
    shape, is_fortran, dtype = _HEADER_READERS[npy.read_magic(file)](file)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds Python objects, which are never unpickled: leave out a block that is None, "
            'and save a sparse matrix dense and a Fraction as text such as "1/3"'
        )
    if dtype.kind not in "biufU":
        raise InputError(f"{name} holds {excerpt(str(dtype))}, not real numbers or text")
    size = file_size - file.tell()
    if math.prod(shape) * dtype.itemsize != size:
        raise InputError(f"the archive is damaged: {name} declares the shape {excerpt(shape)} but has {size:,} bytes")
    array = np.frombuffer(file.read(size), dtype).astype(dtype.newbyteorder("="), copy=False)
    if dtype.kind == "U" and array.view(np.uint32).max(initial=0) > 0x10FFFF:
        raise InputError(f"the archive is damaged: {name} is not Unicode text")
    return array.reshape(shape, order="F" if is_fortran else "C")
