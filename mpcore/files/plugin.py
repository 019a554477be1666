"""Offers the built-in readers, through the hook that any other reader uses."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpcore.files.array_files import read_mat, read_npz
from mpcore.files.model_files import MODEL_SUFFIXES, read_model_file
from mpcore.hooks import hookimpl


@hookimpl
def mpcore_readers() -> dict[str, Callable[[Path], dict[str, Any]]]:
    return {".mat": read_mat, ".npz": read_npz, **dict.fromkeys(MODEL_SUFFIXES, read_model_file)}
