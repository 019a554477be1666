"""Teaches numba the vectors of `simd`, when it is imported. LLVM splits them on a processor with narrower registers."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer, infer_global
from numba.extending import lower_builtin, models, register_model

from mpcore.explicit.arithmetic import error_free, simd
from mpcore.explicit.arithmetic.simd import VECTOR_WIDTH

# A function that is given LLVM's builder and the operands, and returns the instruction that holds the result.
Emitter = Callable[..., Any]

_FLOATS = ir.VectorType(ir.DoubleType(), VECTOR_WIDTH)
_INDEX = ir.IntType(32)
# The product of longer expansions has thousands of instructions, and each copy of it would take seconds to compile.
_LONGEST_INLINED = 6


class _VectorType(types.Type):
    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type

    def __reduce__(self) -> str:
        return self.name


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.machine_type)


_vector = _VectorType("_vector", _FLOATS)
_mask = _VectorType("_mask", ir.VectorType(ir.IntType(1), VECTOR_WIDTH))


def declare(function: Any, signature_for: Callable[..., Any]) -> None:
    """Tell numba a function's signature for some types of operands. `signature_for` gives None for any others."""

    class Template(AbstractTemplate):
        key = function
        prefer_literal = function is simd.zero_parts

        def generic(self, operands: tuple[Any, ...], keywords: Any) -> Any:
            return signature_for(*operands)

    infer(Template)
    infer_global(function, types.Function(Template))


def _define(function: Any, signature: Any, emit: Emitter) -> None:
    """Give a Python function or operator a meaning for operands of just these types."""
    declare(function, lambda *operands: signature if operands == signature.args else None)
    lower_builtin(function, *signature.args)(lambda context, builder, _, values: emit(builder, *values))


def _llvm_function(name: str) -> Emitter:
    def emit(builder: Any, *values: Any) -> Any:
        shape = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{VECTOR_WIDTH}f64")
        return builder.call(function, values)

    return emit


def _comparison(sign: str) -> Emitter:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _second_if(sign: str) -> Emitter:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _any_element(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(VECTOR_WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _significand(builder: Any, vector: Any) -> Any:
    words = ir.VectorType(ir.IntType(64), VECTOR_WIDTH)
    fraction = builder.and_(builder.bitcast(vector, words), words([2**52 - 1] * VECTOR_WIDTH))
    return builder.bitcast(builder.or_(fraction, builder.bitcast(_FLOATS([1.0] * VECTOR_WIDTH), words)), _FLOATS)


_UNARY = _vector(_vector)
_BINARY = _vector(_vector, _vector)
_define(operator.add, _BINARY, ir.IRBuilder.fadd)
_define(operator.sub, _BINARY, ir.IRBuilder.fsub)
_define(operator.mul, _BINARY, ir.IRBuilder.fmul)
_define(operator.truediv, _BINARY, ir.IRBuilder.fdiv)
_define(operator.neg, _UNARY, ir.IRBuilder.fneg)
_define(abs, _UNARY, _llvm_function("fabs"))
_define(operator.eq, _mask(_vector, _vector), _comparison("=="))
_define(operator.lt, _mask(_vector, _vector), _comparison("<"))
_define(operator.le, _mask(_vector, _vector), _comparison("<="))
_define(operator.and_, _mask(_mask, _mask), ir.IRBuilder.and_)
_define(operator.or_, _mask(_mask, _mask), ir.IRBuilder.or_)
_define(simd.fma, _vector(_vector, _vector, _vector), _llvm_function("fma"))
_define(simd.rint, _UNARY, _llvm_function("rint"))
_define(simd.significand, _UNARY, _significand)
_define(simd.minimum, _BINARY, _second_if("<"))
_define(simd.maximum, _BINARY, _second_if(">"))
_define(simd.select, _vector(_mask, _vector, _vector), ir.IRBuilder.select)
_define(simd.any_element, types.boolean(_mask), _any_element)
_define(simd.first_element, types.float64(_vector), lambda builder, a: builder.extract_element(a, _INDEX(0)))
_define(simd.element_numbers, _vector(), lambda builder: _FLOATS([float(k) for k in range(VECTOR_WIDTH)]))

# These three let numba convert their operands: any number to a float, and any index to a machine integer.
declare(simd.broadcast, lambda number: _vector(types.float64))
declare(simd.load, lambda array, *index: _vector(array, *[types.intp] * array.ndim))
declare(simd.store, lambda vector, array, *index: types.none(_vector, array, *[types.intp] * array.ndim))


@lower_builtin(simd.broadcast, types.float64)
def _broadcast(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = builder.insert_element(_FLOATS(ir.Undefined), values[0], _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, VECTOR_WIDTH)(None))


@lower_builtin(simd.load, types.Array, types.VarArg(types.intp))
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args[0], values), align=8, typ=_FLOATS)


@lower_builtin(simd.store, _vector, types.Array, types.VarArg(types.intp))
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[0], _address(context, builder, signature.args[1], values[1:]), align=8)
    return context.get_dummy_value()


def _address(context: Any, builder: Any, array_type: Any, array_and_index: Any) -> Any:
    array = context.make_array(array_type)(context, builder, array_and_index[0])
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, array_and_index[1:])
    return builder.bitcast(pointer, _FLOATS.as_pointer())


declare(simd.zero_parts, lambda count: types.UniTuple(_vector, count.literal_value)(count))
declare(simd.with_part, lambda parts, place, vector: parts(parts, types.intp, _vector))


@lower_builtin(simd.zero_parts, types.IntegerLiteral)
def _zero_parts(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.get_constant_null(signature.return_type)


@lower_builtin(simd.with_part, types.UniTuple, types.intp, _vector)
def _with_part(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The choices cost nothing once the loop around them is unrolled."""
    parts, place, vector = values
    chosen = [
        builder.select(builder.icmp_signed("==", place, place.type(k)), vector, part)
        for k, part in enumerate(cgutils.unpack_tuple(builder, parts))
    ]
    return context.make_tuple(builder, signature.return_type, chosen)


@dataclass
class _Symbol:
    """A vector whose arithmetic is not done, but written out as instructions."""

    builder: Any
    value: Any

    def __add__(self, other: "_Symbol") -> "_Symbol":
        return self._result(ir.IRBuilder.fadd, other)

    def __sub__(self, other: "_Symbol") -> "_Symbol":
        return self._result(ir.IRBuilder.fsub, other)

    def __mul__(self, other: "_Symbol") -> "_Symbol":
        return self._result(ir.IRBuilder.fmul, other)

    def __neg__(self) -> "_Symbol":
        return self._result(ir.IRBuilder.fneg)

    def fma(self, factor: "_Symbol", addend: "_Symbol") -> "_Symbol":
        return self._result(_llvm_function("fma"), factor, addend)

    def _result(self, emit: Emitter, *others: "_Symbol") -> "_Symbol":
        return _Symbol(self.builder, emit(self.builder, self.value, *(other.value for other in others)))


def _define_unrolled(function: Callable[..., Any], signature_for: Callable[..., Any]) -> None:
    """Compile a function from vectors or tuples of them to such a tuple, by running it on symbols."""

    def write_out(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _Symbol(builder, value)
            if kind == _vector
            else [_Symbol(builder, part) for part in cgutils.unpack_tuple(builder, value)]
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return context.make_tuple(builder, signature.return_type, [symbol.value for symbol in function(*operands)])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = len(signature.return_type)
        if length <= _LONGEST_INLINED:
            return write_out(context, builder, signature, values)
        shape = ir.FunctionType(values[0].type, [value.type for value in values])
        callee = cgutils.get_or_insert_function(builder.module, shape, f"mpcore_{function.__name__}_{length}")
        if callee.is_declaration:
            callee.linkage = "linkonce_odr"
            callee.attributes.add("noinline")
            body = ir.IRBuilder(callee.append_basic_block())
            body.ret(write_out(context, body, signature, callee.args))
        return builder.call(callee, values)

    declare(function, signature_for)
    lower_builtin(function, types.VarArg(types.Any))(emit)


_define_unrolled(error_free.two_sum, lambda a, b: types.UniTuple(_vector, 2)(a, b))
_define_unrolled(error_free.multiply_add, lambda a, b, c: c(a, b, c))
_define_unrolled(error_free.normalised, lambda sums: sums(sums))
