"""One source for each pivoting algorithm: numba compiles it for floats, and Python runs it on rationals."""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from mpcore.deadline import preparing_code

Function = TypeVar("Function", bound=Callable[..., Any])

_unregistered: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_float_bodies: dict[Callable[..., Any], Callable[..., Any]] = {}
_lock = threading.Lock()

# Loading numba takes about a second. Python does the first fraction of a second of small float work instead.
_PATIENCE_SECONDS = 0.25
_SMALL_ENTRIES = 40_000
_interpreted_seconds = 0.0


def kernel(function: Function) -> Function:
    """Let compiled code call this function. It stays plain Python, and numba is not imported."""
    return kernel_with(function)(function)


def inlined(function: Function) -> Function:
    """Like `kernel`, for a function so short that counting references to its arrays would cost as much as its work."""
    return kernel_with(function, forceinline=True)(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so can do without reference counts, which cost more than a pivot."""
    return kernel_with(function, _nrt=False)(function)


def lean_inlined(function: Function) -> Function:
    """A `lean_kernel` so short that passing its arrays would cost as much as its work."""
    return kernel_with(function, _nrt=False, forceinline=True)(function)


def inlined_step(function: Function) -> Function:
    """A `lean_kernel` that is pasted into its caller before either is compiled: for a step with one or two callers.

    numba optimises a kernel again for each level of calls above it, so a named step would otherwise cost seconds.
    """
    # numba's inliner knows `njit(inline="always")` by these two attributes. Without them the step is merely called.
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return lean_kernel(function)


def kernel_with(float_body: Callable[..., Any], **options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, but compiled code runs `float_body`, with these numba options: for arithmetic primitives."""

    def mark(function: Function) -> Function:
        _unregistered.append((function, float_body, options))
        _float_bodies[function] = float_body
        return function

    return mark


def can_compile() -> bool:
    """False if the user has switched numba off, with NUMBA_DISABLE_JIT. Asking loads numba."""
    with preparing_code():
        import numba

    return not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


@cache
def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """The function compiled for floats, and kept in the kernel cache. With numba switched off it runs as Python."""
    if not can_compile():
        # Compiled code is silent about an overflow or a division by zero.
        return np.errstate(all="ignore")(function)

    import numba

    from mpcore.solver.kernel_cache import KernelCache

    with _lock:
        while _unregistered:
            _register(*_unregistered.pop())
    jit_options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    dispatcher: Any = numba.njit(**jit_options)(function)
    dispatcher._cache = KernelCache(function, options)
    dispatcher.compile = preparing_code()(dispatcher.compile)
    return dispatcher


@cache
def compiled_lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a function that allocates nothing."""
    return compiled(function, _nrt=False)


def _register(function: Callable[..., Any], float_body: Callable[..., Any], options: dict[str, Any]) -> None:
    from numba.extending import overload

    jit_options: Any = {"error_model": "numpy", **options}
    overload(function, jit_options=jit_options, strict=False)(lambda *args: float_body)


def run(function: Callable[..., Any], array: Any, *others: Any) -> Any:
    """Call a kernel in the way that suits its first argument. Both ways must round alike, so results do not vary."""
    global _interpreted_seconds
    if array.dtype.hasobject:
        return function(array, *others)
    if "numba" in sys.modules or _interpreted_seconds > _PATIENCE_SECONDS or array.size > _SMALL_ENTRIES:
        return compiled(_float_bodies.get(function, function))(array, *others)
    start = time.thread_time()
    result = function(array, *others)
    _interpreted_seconds += time.thread_time() - start
    return result
