"""Four floats in one machine register, as a numba type.

The walk's columns are short, and there LLVM's own vectoriser spends more on overlap checks and on leftover rows than
on arithmetic. LLVM splits these vectors on a processor with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from mpcore.explicit.arithmetic.tables import LANES

# An intrinsic is called without its first argument, which numba's type hints do not say.
intrinsic: Callable[[Callable[..., Any]], Any] = numba_intrinsic

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)


class _Vector(types.Type):
    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type

    def __reduce__(self) -> str:
        return self.name


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


_lanes, _mask = _Vector("_lanes", _FLOATS), _Vector("_mask", ir.VectorType(ir.IntType(1), LANES))


def _define(function: Any, operands: tuple[_Vector, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Give a Python function or operator a meaning on vectors."""

    def typer(context: Any) -> Callable[..., Any]:
        by_arity = (
            lambda a: result if (a,) == operands else None,
            lambda a, b: result if (a, b) == operands else None,
            lambda a, b, c: result if (a, b, c) == operands else None,
        )
        return by_arity[len(operands) - 1]

    type_callable(function)(typer)
    lower_builtin(function, *operands)(lambda context, builder, signature, values: emit(builder, *values))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        shape = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64"), values)

    return emit


def _operation(operands: tuple[_Vector, ...], result: Any, emit: Callable[..., Any]) -> Any:
    def compiled_only(*values: Any) -> Any:
        raise TypeError("vectors exist only in compiled code")

    _define(compiled_only, operands, result, emit)
    return compiled_only


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _any_lane(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(0))


for _function, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_function, (_lanes, _lanes), _lanes, getattr(ir.IRBuilder, _name))
for _function, _name in ((operator.eq, "=="), (operator.lt, "<"), (operator.le, "<=")):
    _define(_function, (_lanes, _lanes), _mask, _comparison(_name))
_define(operator.truediv, (_lanes, _lanes), _lanes, ir.IRBuilder.fdiv)
_define(operator.neg, (_lanes,), _lanes, ir.IRBuilder.fneg)
_define(abs, (_lanes,), _lanes, _llvm("fabs"))
_define(operator.and_, (_mask, _mask), _mask, ir.IRBuilder.and_)
_define(operator.or_, (_mask, _mask), _mask, ir.IRBuilder.or_)

# fma(a, b, c) is a·b + c with one rounding; select(mask, a, b) is a where the mask holds and b elsewhere.
fma = _operation((_lanes,) * 3, _lanes, _llvm("fma"))
rint = _operation((_lanes,), _lanes, _llvm("rint"))
select = _operation((_mask, _lanes, _lanes), _lanes, ir.IRBuilder.select)
smaller = _operation((_lanes,) * 2, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
larger = _operation((_lanes,) * 2, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
any_lane = _operation((_mask,), types.boolean, _any_lane)
first_lane = _operation((_lanes,), types.float64, lambda builder, a: builder.extract_element(a, ir.IntType(32)(0)))


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.insert_element(_FLOATS(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float64), emit


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _lanes(), lambda *_: _FLOATS([float(lane) for lane in range(LANES)])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, values[1:4]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, table: Any, column: Any, plane: Any, row: Any) -> Any:
    """table[column, plane, row : row + LANES] of a C-contiguous array, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_FLOATS)

    return _lanes(table, types.intp, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, table: Any, column: Any, plane: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[4], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(table, types.intp, types.intp, types.intp, _lanes), emit
