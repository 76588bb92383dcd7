"""The instructions behind a `simd.Mask`, which differ by processor. The results do not."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from risk_planner.core.model import WIDTH
from risk_planner.core.processor import AVX2, VECTORS

_INT, _FLOAT = ir.IntType(32), ir.FloatType()
_AVX_WIDTH = 8
_PART = ir.VectorType(_FLOAT, _AVX_WIDTH)
_AVX_PREDICATES = {"==": 0, "<": 17, "<=": 18, "!=": 12, ">=": 29, ">": 30}
"""The ordered, quiet ones."""


class _BitMasks:
    """A bit for each world. That is what AVX-512 has registers for, and it works anywhere."""

    type = ir.VectorType(ir.IntType(1), WIDTH)

    def of_bits(self, builder: Any, bits: Any) -> Any:
        return bits

    def compare(self, builder: Any, symbol: str, a: Any, b: Any) -> Any:
        return builder.fcmp_ordered(symbol, a, b)

    def select(self, builder: Any, mask: Any, a: Any, b: Any) -> Any:
        return builder.select(mask, a, b)

    def as_integer(self, builder: Any, mask: Any) -> Any:
        return builder.bitcast(mask, ir.IntType(WIDTH))


class _WordMasks:
    """A word for each world, as AVX2 has it. LLVM would pack and unpack bits at every branch."""

    type = ir.VectorType(_INT, WIDTH)

    def of_bits(self, builder: Any, bits: Any) -> Any:
        return builder.sext(bits, self.type)

    def compare(self, builder: Any, symbol: str, a: Any, b: Any) -> Any:
        predicate = ir.IntType(8)(_AVX_PREDICATES[symbol])
        parts = [
            _avx(builder, "cmp", _PART, *halves, predicate) for halves in _split(builder, a, b)
        ]
        return builder.bitcast(_join(builder, parts), self.type)

    def select(self, builder: Any, mask: Any, a: Any, b: Any) -> Any:
        parts = [_avx(builder, "blendv", _PART, *halves) for halves in _split(builder, b, a, mask)]
        return builder.bitcast(_join(builder, parts), a.type)

    def as_integer(self, builder: Any, mask: Any) -> Any:
        bits = _INT(0)
        for number, part in enumerate(_split(builder, mask)):
            signs = _avx(builder, "movmsk", _INT, *part)
            bits = builder.or_(bits, builder.shl(signs, _INT(number * _AVX_WIDTH)))
        return bits


def _avx(builder: Any, name: str, result: ir.Type, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.avx.{name}.ps.256")
    return builder.call(function, operands)


def _places(start: int, count: int) -> Any:
    return ir.Constant(ir.VectorType(_INT, count), list(range(start, start + count)))


def _split(builder: Any, *vectors: Any) -> Iterator[list[Any]]:
    """Yield the vectors' parts, a register's worth of each at a time."""
    floats = [builder.bitcast(vector, ir.VectorType(_FLOAT, WIDTH)) for vector in vectors]
    for start in range(0, WIDTH, _AVX_WIDTH):
        yield [
            builder.shuffle_vector(vector, vector, _places(start, _AVX_WIDTH)) for vector in floats
        ]


def _join(builder: Any, parts: list[Any]) -> Any:
    return builder.shuffle_vector(*parts, _places(0, WIDTH))


MASKS: _WordMasks | _BitMasks
MASKS = _WordMasks() if VECTORS == AVX2 and WIDTH == 2 * _AVX_WIDTH else _BitMasks()
