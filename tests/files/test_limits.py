"""Each limit refuses by name, before memory is spent. benchmarks/reading.py tries them at full size."""

import json
import tracemalloc
import zipfile

import numpy as np
import pytest

from mpcore import InputError, Problem, limits
from mpcore.files.json_text import parse_json
from mpcore.files.mat import parse_mat
from tests.files import writing
from tests.files.writing import array, element, mat_of, npy_header, zip_of

HUGE = 2**31 - 1
NO_FIELDS = element(writing.INT32, np.int32(1).tobytes()) + element(writing.INT8, b"")
NO_ENTRIES = element(writing.INT32, b"") + element(writing.INT32, bytes(8)) + element(writing.DOUBLE, b"")


def overstated(archive):
    """The archive with a size of 2 GiB for its member in the directory."""
    place = archive.rindex(b"PK\1\2") + 24
    return archive[:place] + HUGE.to_bytes(4, "little") + archive[place + 4 :]


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        (".json", "[" * 100_000, "nested beyond the limit of 32"),
        (".json", {"A": {"shape": [10**30, 1], "entries": []}}, "limit of 5,000,000 rows"),
        (".json", '{"f": [' + "1" * 5000 + "]}", "limit of 4,000 digits"),
        (".json", {"f": ["1/" + "3" * 100_000]}, "limit of 4,000 digits"),
        (".json", '{"f": [1e999999999999]}', "limit of ±400"),
        (".json", {"F": {"shape": [20_000, 20_000], "entries": []}}, "limit of 200,000,000 dense entries"),
        (".mat", writing.packed_zeros(HUGE, 1), "unpacks beyond the limit of 512 MiB"),
        (".mat", writing.packed_zeros(64, 20), "does not unpack to its stated size"),
        (".mat", writing.nested_cells(200), "nested beyond the limit of 32"),
        (".mat", mat_of(array("A", writing.CELL, (HUGE, HUGE), b"")), "limit of 1,000,000 variables"),
        (".mat", mat_of(array("A", writing.STRUCT, (HUGE, 1), NO_FIELDS)), "limit of 1,000,000 variables"),
        (".mat", mat_of(array("A", writing.SPARSE, (HUGE, 1), NO_ENTRIES)), "limit of 5,000,000 rows"),
        (".mat", mat_of(array("A", 6, (HUGE, HUGE), element(writing.DOUBLE, b""))), "does not hold the numbers"),
        (".npz", overstated(zip_of({"A.npy": [npy_header((1,))]})), "unpacks beyond the limit of 512 MiB"),
        (".npz", zip_of({"A.npy": [npy_header((HUGE, HUGE))]}), "declares the shape"),
        (".npz", zip_of({"A.npy": [npy_header((HUGE, HUGE), "<U0")]}), "archive"),
        (".npz", zip_of({"A.npy": [npy_header((0,))]}, zipfile.ZIP_BZIP2), "not written by numpy"),
        (".npz", zip_of({f"{i}.npy": [] for i in range(1001)}), "limit of 1,000 arrays"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refused_with_little_memory(load, suffix, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load(content, suffix)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_file_size(tmp_path):
    with (path := tmp_path / "p.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        Problem.load(path)


@pytest.mark.parametrize("A", [np.broadcast_to(1.0, (20_000, 20_000)), [[1.0] * 20_000] * 20_000, range(10**12)])
def test_cheap_object_of_huge_shape(A):
    with pytest.raises(InputError, match="beyond the limit"):
        Problem(A=A)


def test_the_limits_themselves_are_allowed():
    depth = limits.MAX_NESTING
    assert parse_json("[" * depth + "]" * depth)
    assert parse_mat(writing.nested_cells(depth))
    with pytest.raises(InputError, match="nested"):
        parse_json("[" * (depth + 1) + "]" * (depth + 1))
    digits = "3" * (limits.MAX_DIGITS - 1)
    assert Problem(f=[f"0.{digits}"]).exact("f")[0] * 10 ** len(digits) == int(digits)


def test_brackets_in_text_are_not_nesting():
    document = {"a": "\\", "b": '"' + "[" * 2**21, "c": ["]" * 40]}
    assert parse_json(json.dumps(document)) == document
    with pytest.raises(InputError, match="nested"):
        parse_json(f'["{"]" * 2**21}", {"[" * 40}')
