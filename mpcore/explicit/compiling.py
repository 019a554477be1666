"""Compiles this package's kernels, which call one another across files."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from mpcore.solver.kernels import compiled


@cache
def machine_code(function: Callable[..., Any]) -> Callable[..., Any]:
    """The compiled function, kept on disk under a name that changes with any source of this package.

    numba watches the function's own file only, and would run old code after a change to a kernel or constant elsewhere.
    """
    function.__qualname__ = f"{function.__name__}_{_checksum():08x}"
    return compiled(function, _nrt=False, no_cfunc_wrapper=True)


@cache
def _checksum() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
