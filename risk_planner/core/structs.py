"""Compiled types, from Python's annotations.

An array is annotated with its dtype and, if not 1, its dimensions: `Annotated[Array, bool, 2]`.
It must be C-contiguous.
"""

from __future__ import annotations

import copy
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

Array: TypeAlias = Any
"""A NumPy array. Compiled code reads the columns of a structured one as attributes."""
Vector: TypeAlias = Annotated[Array, np.float64]
Matrix: TypeAlias = Annotated[Array, np.float64, 2]

_StructT = TypeVar("_StructT", bound="Struct")
_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64, type(None): types.none}
_WORD = ir.IntType(64)


def copy_records(records: Array) -> Array:
    """Copy a contiguous structured array as bytes. NumPy would go field by field, which is slow."""
    return records.view(np.uint8).copy().view(records.dtype)


def hints_of(owner: Any) -> dict[str, Any]:
    return typing.get_type_hints(owner, include_extras=True)


def compiled_type(hint: Any) -> Any:
    """Return the Numba type of an annotation: a scalar, an array, a tuple or a `Struct`."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        dtype, dimensions = arguments[1], arguments[2] if arguments[2:] else 1
        return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
    if origin is tuple:
        return types.BaseTuple.from_types([compiled_type(argument) for argument in arguments])
    if hint in _SCALARS:
        return _SCALARS[hint]
    if isinstance(hint, type) and issubclass(hint, Struct):
        return _struct_type(hint)
    if isinstance(hint, type) and issubclass(hint, tuple):
        return types.BaseTuple.from_types(list(map(compiled_type, hints_of(hint).values())), hint)
    raise TypeError(f"compiled code has no type for {hint!r}")


class Struct:
    """Arrays, integers and other structs, which compiled code gets as a single pointer.

    A subclass declares them by annotations. A tuple of arrays would be copied into every call,
    which is slow to compile and to run. Fields must not be reassigned while a kernel runs.
    """

    address: Any
    _words: Any

    def __init__(self, **fields: Any) -> None:
        kind = self._numba_type_
        if fields.keys() != kind.fields.keys():
            raise TypeError(f"{type(self).__name__} has the fields {', '.join(kind.fields)}")
        self._own(np.zeros(kind.size, np.int64))
        for name, value in fields.items():
            setattr(self, name, value)

    @property
    def _numba_type_(self) -> _StructType:
        return _struct_type(type(self))

    def __setattr__(self, name: str, value: Any) -> None:
        kind, place = self._numba_type_.fields[name]
        if isinstance(kind, types.Array):
            found = value.dtype, value.ndim, value.flags.c_contiguous
            if found != (_dtype_of(kind), kind.ndim, True):
                raise TypeError(f"{type(self).__name__}.{name} must be an {kind}")
            self._words[place : place + 1 + kind.ndim] = value.ctypes.data, *value.shape
        else:
            self._words[place] = value.address if isinstance(kind, _StructType) else value
        self.__dict__[name] = value

    def __reduce__(self) -> Any:
        fields = {name: getattr(self, name) for name in self._numba_type_.fields}
        return functools.partial(type(self), **fields), ()

    def __copy__(self: _StructT) -> _StructT:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        twin._own(self._words.copy())
        return twin

    def replace(self: _StructT, **fields: Any) -> _StructT:
        """Return a struct that shares every field but these."""
        twin = copy.copy(self)
        for name, value in fields.items():
            setattr(twin, name, value)
        return twin

    def _own(self, words: Array) -> None:
        self.__dict__.update(_words=words, address=words.ctypes.data)


class _StructType(types.Type):
    def __init__(self, name: str, kinds: dict[str, Any]) -> None:
        self.fields: dict[str, tuple[Any, int]] = {}
        """Each field's type and first word. An array takes its address and its shape."""
        self.size = 0
        for field, kind in kinds.items():
            self.fields[field] = kind, self.size
            self.size += 1 + getattr(kind, "ndim", 0)
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.size, tuple(self.fields.values())

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        return self is other or super().__eq__(other)


def _make_struct_type(cls: Any) -> _StructType:
    hints = {
        name: hint for name, hint in hints_of(cls).items() if name not in Struct.__annotations__
    }
    return _StructType(cls.__name__, {name: compiled_type(hint) for name, hint in hints.items()})


_struct_type: Callable[[Any], _StructType] = functools.cache(_make_struct_type)


@functools.cache
def _dtype_of(kind: Any) -> np.dtype:
    item = kind.dtype
    return item.dtype if isinstance(item, types.Record) else np.dtype(item.name)


def describe(kind: Any) -> Any:
    """Return plain data that tells a Numba type from any with another layout or class."""
    if isinstance(kind, _StructType):
        return [(name, describe(part)) for name, (part, _) in kind.fields.items()]
    if isinstance(kind, types.BaseTuple):
        cls = getattr(kind, "instance_class", tuple)
        return repr(cls), getattr(kind, "fields", ()), [describe(part) for part in kind]
    return str(kind)


@register_model(_StructType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(kind: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "address")
    pointer = unboxer.builder.bitcast(unboxer.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    kind, place = struct.fields[name]

    def read(word: int, as_type: Any) -> Any:
        address = builder.bitcast(builder.gep(pointer, [_WORD(word)]), as_type.as_pointer())
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(kind, types.Array):
        return read(place, context.get_value_type(kind))
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    shape = [read(place + 1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = read(place, item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
