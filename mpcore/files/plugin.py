"""Offers the built-in readers, through the hook that any other reader uses."""

from collections.abc import Callable
from pathlib import Path

from mpcore.files.array_files import read_mat, read_npz
from mpcore.hooks import hookimpl
from mpcore.model.problem import Problem


@hookimpl
def mpcore_readers() -> dict[str, Callable[[Path], Problem]]:
    return {".mat": read_mat, ".npz": read_npz}
