"""Writers of sound and unsound array files, for the tests and the benchmark of limits."""

import io
import struct
import zipfile
import zlib

import numpy as np
from scipy.io import savemat

INT8, INT32, UINT32, DOUBLE, MATRIX, COMPRESSED = 1, 5, 6, 9, 14, 15
CELL, STRUCT, SPARSE, DOUBLE_CLASS, CLASSDEF = 1, 2, 5, 6, 17


def mat_bytes(variables, compressed=False):
    savemat(file := io.BytesIO(), variables, do_compression=compressed)
    return file.getvalue()


def npz_bytes(arrays, compressed=False):
    (np.savez_compressed if compressed else np.savez)(file := io.BytesIO(), **arrays)
    return file.getvalue()


def element(code, body, order="<"):
    return struct.pack(order + "II", code, len(body)) + body + bytes(0 if code == COMPRESSED else -len(body) % 8)


def array(name, kind, shape, body, order="<"):
    flags = element(UINT32, struct.pack(order + "II", kind, 0), order)
    sizes = b"" if shape is None else element(INT32, np.array(shape, order + "i4").tobytes(), order)
    return element(MATRIX, flags + sizes + element(INT8, name.encode(), order) + body, order)


def mat_of(*elements, order="<"):
    return b"MATLAB 5.0".ljust(124) + (b"\0\1IM" if order == "<" else b"\1\0MI") + b"".join(elements)


def nested_cells(depth):
    value = array("", DOUBLE_CLASS, (0, 0), element(DOUBLE, b""))
    for _ in range(depth - 2):
        value = array("", CELL, (1, 1), value)
    return mat_of(array("Data", CELL, (1, 1), value))


def packed_zeros(declared, mebibytes):
    """A compressed variable that declares one size and holds that many MiB of zeros."""
    stream = zlib.compressobj(1)
    parts = [stream.compress(struct.pack("<II", MATRIX, declared))]
    parts += [stream.compress(bytes(2**20)) for _ in range(mebibytes)]
    return mat_of(element(COMPRESSED, b"".join(parts) + stream.flush()))


def npy_header(shape, descr="<f8"):
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), {"descr": descr, "fortran_order": False, "shape": shape})
    return file.getvalue()


def zip_of(members, method=zipfile.ZIP_DEFLATED):
    """An archive from the chunks of each member."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, chunks in members.items():
            with archive.open(name, "w") as member:
                for chunk in chunks:
                    member.write(chunk)
    return file.getvalue()
