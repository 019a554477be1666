"""Calls from compiled code to operations that are compiled apart from it, once for each precision.

The kernels of the walk are compiled once, and serve every precision. They call an operation through a list of its
addresses, which `link` fills in for a precision when the first table of that precision is made. So a problem that needs
no more than double-doubles compiles nothing else, and a higher precision costs only its few operations.
"""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import lower_builtin

from mpcore.explicit.arithmetic import expansions, simd_llvm
from mpcore.explicit.arithmetic.layout import CHECK_PLANES, PRECISIONS, Combination, Substitution, Unknowns
from mpcore.solver.kernels import compiled_lean

_TABLE = types.float64[:, :, ::1]
_INDEX = types.intp
_COMBINATION = types.NamedTuple([_TABLE, _INDEX, _INDEX[::1], _TABLE, _INDEX], Combination)
_SUBSTITUTION = types.NamedTuple([_TABLE, *[types.int32[::1]] * 5], Substitution)
_UNKNOWNS = types.NamedTuple([_TABLE, types.boolean[::1], types.float64[:, ::1]], Unknowns)
# The precision follows these arguments.
_SIGNATURES: dict[Callable[..., Any], Any] = {
    expansions.prepare_pivot: types.none(_TABLE, *[_INDEX] * 3),
    expansions.eliminate: types.none(_TABLE, *[_INDEX] * 4),
    expansions.combine: types.none(_TABLE, _INDEX, _COMBINATION, _INDEX, _INDEX),
    expansions.minor_sign: _INDEX(_TABLE, *[_INDEX] * 4),
}
_ADDRESSES = {operation: (ctypes.c_void_p * (max(PRECISIONS) + 1))() for operation in _SIGNATURES}
_lock = threading.Lock()


def link(precision: int) -> None:
    """Compile the operations for this precision, or load them from the cache, and enter their addresses."""
    with _lock:
        for operation, signature in _SIGNATURES.items():
            dispatcher: Any = compiled_lean(operation)
            arguments = (*signature.args, types.IntegerLiteral(precision))
            dispatcher.compile(arguments)
            code = dispatcher.overloads[arguments]
            assert code.signature.return_type == signature.return_type
            _ADDRESSES[operation][precision] = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def compiled_substitution(precision: int) -> Callable[..., Any]:
    """Only Python calls this operation, and only for a sparse solve, so it is compiled apart from the others."""
    dispatcher: Any = compiled_lean(expansions.substitute)
    return dispatcher.compile((_UNKNOWNS, _SUBSTITUTION, types.IntegerLiteral(precision)))


def declare(function: Callable[..., Any], operation: Callable[..., Any]) -> None:
    """Make compiled calls of the function run the operation, at the precision of the table that comes first."""
    signature = _SIGNATURES[operation]
    # A name is resolved anew in each process, so the code that uses it can be cached.
    symbol = f"mpcore_addresses_of_{operation.__name__}"
    binding.add_symbol(symbol, ctypes.addressof(_ADDRESSES[operation]))

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        argument_types = (*signature.args, _INDEX)
        function_type = context.call_conv.get_function_type(signature.return_type, argument_types)
        addresses = builder.module.globals.get(symbol)
        if addresses is None:
            addresses = ir.GlobalVariable(builder.module, function_type.as_pointer(), symbol)
        table = context.make_array(_TABLE)(context, builder, values[0])
        precision = builder.sub(builder.extract_value(table.shape, 1), cgutils.intp_t(CHECK_PLANES))
        address = builder.load(builder.gep(addresses, [precision]))
        status, result = context.call_conv.call_function(
            builder, address, signature.return_type, argument_types, [*values, precision]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    simd_llvm.declare(function, lambda *operands: signature)
    lower_builtin(function, *signature.args)(emit)
