"""Sixteen single-precision numbers as one value, in compiled code.

A `Floats` holds one quantity of 16 independent worlds. Its operators are LLVM vector
instructions, so a model written as if for one world is vectorised by construction, on whatever
the processor offers. Comparisons give a `Mask`, and `where` takes the place of `if`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from risk_planner.core.jit import inline
from risk_planner.core.masks import MASKS
from risk_planner.core.model import WIDTH

Floats: TypeAlias = Any
Mask: TypeAlias = Any
Bundle: TypeAlias = Any
"""A record whose fields read and write as `Floats`. See `bundle_dtype`."""

_CACHE_LINE = 64
"""A line of the processor's cache has this size [bytes]."""
_INT = ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INT, WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str, representation: ir.Type) -> None:
        self.representation = representation
        super().__init__(name)


class _BundleType(types.Type):
    def __init__(self, record: types.Record) -> None:
        self.record, self.representation = record, ir.IntType(8).as_pointer()
        super().__init__(f"Bundle({','.join(record.fields)})")


@register_model(_VectorType)
@register_model(_BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.representation)


_floats, _mask = _VectorType("Floats", _FLOATS), _VectorType("Mask", MASKS.type)


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INTS, None))


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return a vector as it is, and a scalar repeated."""
    if isinstance(kind, _VectorType):
        return value
    if isinstance(kind, types.Boolean):
        return MASKS.of_bits(builder, _broadcast(builder, value))
    return _broadcast(builder, context.cast(builder, value, kind, types.float32))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return lower


def _operator(operators: tuple, operands: tuple, result: Any, emit: Callable[..., Any]) -> None:
    """Define operators on vectors. Either of two operands may be a scalar."""
    vector = operands[0]
    scalar = types.Boolean if vector is _mask else types.Number

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        fits = all(kind == vector or isinstance(kind, scalar) for kind in arguments)
        return result(*arguments) if fits and vector in arguments else None

    forms = [operands] if len(operands) == 1 else [operands, (vector, scalar), (scalar, vector)]
    for function in operators:
        infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))
        for form in forms:
            lower_builtin(function, *form)(_lowering(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, operands)

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: MASKS.compare(builder, symbol, a, b)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _define_operators() -> None:
    two, builder = (_floats, _floats), ir.IRBuilder
    _operator((operator.add, operator.iadd), two, _floats, builder.fadd)
    _operator((operator.sub, operator.isub), two, _floats, builder.fsub)
    _operator((operator.mul, operator.imul), two, _floats, builder.fmul)
    _operator((operator.truediv,), two, _floats, builder.fdiv)
    _operator((operator.neg,), (_floats,), _floats, builder.fneg)
    _operator((abs,), (_floats,), _floats, _llvm("fabs"))
    comparisons = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
    for symbol, name in comparisons.items():
        _operator((getattr(operator, name),), two, _mask, _compare(symbol))
    _operator((operator.and_, operator.iand), (_mask, _mask), _mask, builder.and_)
    _operator((operator.or_, operator.ior), (_mask, _mask), _mask, builder.or_)
    _operator((operator.invert,), (_mask,), _mask, builder.not_)


_define_operators()


@intrinsic
def splat(_: Any, x: Any) -> Any:
    """Return a number in every world."""
    return _floats(x), _lowering(lambda builder, x: x)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _floats(x), _lowering(_llvm("sqrt"))


@intrinsic
def floor(_: Any, x: Any) -> Any:
    return _floats(x), _lowering(_llvm("floor"))


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, in one instruction and with one rounding where the processor can."""
    return _floats(a, b, c), _lowering(_llvm("fmuladd"))


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _floats(a, b), _lowering(_pick("<"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _floats(a, b), _lowering(_pick(">"))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return _floats(mask, a, b), _lowering(MASKS.select)


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Return whether the mask holds in any world."""

    def emit(builder: Any, mask: Any) -> Any:
        bits = MASKS.as_integer(builder, mask)
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _lowering(emit)


@intrinsic
def first_world(_: Any, x: Any) -> Any:
    return types.float32(x), _lowering(lambda builder, x: builder.extract_element(x, _INT(0)))


@intrinsic
def first_where(_: Any, mask: Any, x: Any) -> Any:
    """Return the number in the first world where the mask holds, as it must in some."""

    def emit(builder: Any, mask: Any, x: Any) -> Any:
        world = builder.cttz(MASKS.as_integer(builder, mask), ir.IntType(1)(1))
        return builder.extract_element(x, world)

    return types.float32(mask, x), _lowering(emit)


@inline
def clip(x: Floats, low: Floats, high: Floats) -> Floats:
    return minimum(maximum(x, low), high)


@intrinsic
def nowhere(_: Any) -> Any:
    return _mask(), _lowering(lambda builder: ir.Constant(MASKS.type, None))


@inline
def flag(mask: Mask) -> Floats:
    """Return 1 where the mask holds, and 0 elsewhere: the form in which arrays keep a mask."""
    return where(mask, 1.0, 0.0)


def _row(context: Any, builder: Any, kind: Any, array: Any, vector: ir.Type) -> Any:
    return builder.bitcast(
        context.make_array(kind)(context, builder, array).data, vector.as_pointer()
    )


@intrinsic
def load(_: Any, row: Any) -> Any:
    """Read a contiguous float32 array of WIDTH."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, row, values[0], _FLOATS), align=4)

    return _floats(row), lower


@intrinsic
def store(_: Any, row: Any, x: Any) -> Any:
    """Write a contiguous float32 array of WIDTH."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = _row(context, builder, row, values[0], _FLOATS)
        builder.store(_vector(context, builder, values[1], x), target, align=4)

    return types.void(row, x), lower


@intrinsic
def gather(_: Any, column: Any, index: Any) -> Any:
    """Return `column[index]` in each world. An index outside the float32 column reads its end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(column)(context, builder, values[0])
        length, stride = (builder.extract_value(part, 0) for part in (array.shape, array.strides))
        last = builder.sitofp(builder.sub(length, length.type(1)), ir.FloatType())
        rows = _pick(">")(builder, values[1], ir.Constant(_FLOATS, None))
        rows = builder.fptosi(_pick("<")(builder, rows, _broadcast(builder, last)), _INTS)
        offsets = builder.mul(rows, _broadcast(builder, builder.trunc(stride, _INT)))
        start = builder.bitcast(array.data, ir.IntType(8).as_pointer())

        def read(world: int) -> Any:
            address = builder.gep(start, [builder.extract_element(offsets, _INT(world))])
            return builder.load(builder.bitcast(address, ir.FloatType().as_pointer()))

        # The worlds often agree, and then one read serves them all.
        first = _broadcast(builder, builder.extract_element(values[1], _INT(0)))
        others = MASKS.as_integer(
            builder, builder.not_(MASKS.compare(builder, "==", values[1], first))
        )
        result = cgutils.alloca_once_value(builder, _broadcast(builder, read(0)))
        with builder.if_then(builder.icmp_unsigned("!=", others, others.type(0))):
            items = builder.load(result)
            for world in range(1, WIDTH):
                items = builder.insert_element(items, read(world), _INT(world))
            builder.store(items, result)
        return builder.load(result)

    return _floats(column, index), lower


@intrinsic
def uniform(_: Any, state: Any, mask: Any) -> Any:
    """Draw from [0, 1) by a uint32 array of WIDTH, a hashed counter for each world.

    Only the masked worlds advance. So a draw that some need leaves the others' streams alone.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def each(number: int) -> Any:
            return ir.Constant(_INTS, [number] * WIDTH)

        counter = _row(context, builder, state, values[0], _INTS)
        before = builder.load(counter, align=4)
        bits = builder.add(before, each(0x3C6EF35F))
        drawn = _vector(context, builder, values[1], mask)
        builder.store(MASKS.select(builder, drawn, bits, before), counter, align=4)
        for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97)):
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, each(shift))), each(factor))
        top = builder.sitofp(builder.lshr(bits, each(8)), _FLOATS)
        return builder.fmul(top, ir.Constant(_FLOATS, [2.0**-24] * WIDTH))

    return _floats(state, types.unliteral(mask)), lower


def bundle_dtype(*names: str) -> np.dtype:
    """Return a record type with WIDTH numbers in each field."""
    return np.dtype([(name, np.float32, (WIDTH,)) for name in names])


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Like `np.zeros`, but each vector lies within one cache line."""
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


@intrinsic
def bundle(_: Any, record: Any) -> Any:
    """Return an item of an array of `bundle_dtype` as a `Bundle`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], signature.return_type.representation)

    return _BundleType(record)(record), lower


def _field(builder: Any, kind: _BundleType, pointer: Any, name: str) -> Any:
    address = builder.gep(pointer, [_INT(kind.record.offset(name))])
    return builder.bitcast(address, _FLOATS.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:
        return _floats if name in kind.record.fields else None


@lower_getattr_generic(_BundleType)
def _get_field(context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    return builder.load(_field(builder, kind, pointer, name), align=4)


@lower_setattr_generic(_BundleType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    builder.store(values[1], _field(builder, signature.args[0], values[0], name), align=4)
