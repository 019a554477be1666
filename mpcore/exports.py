"""Public names that are imported on first use, so that importing a package costs nothing."""

import sys
import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any

# No module of mpcore is read before this time, so a source file that is older is the one that this process runs.
IMPORT_TIME = time.time()


def load_export(package: str, homes: Mapping[str, str], name: str) -> Any:
    """The work of a package's `__getattr__`. `homes` gives the module of each name, relative to the package."""
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    value = getattr(import_module(f"{package}.{homes[name]}"), name)
    setattr(sys.modules[package], name, value)
    return value
