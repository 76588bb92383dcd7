"""Functions that only compiled code calls. `kernels` turns them into machine code.

Compiled code releases the GIL and has no allocator, so it cannot allocate. Arithmetic is strict
IEEE, so that a search repeats exactly in another process.

Numba would optimise and emit each function together with all that it calls, and so the lowest ones
many times over. These stay LLVM IR until a kernel needs them.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class Compiled:
    """Something that compiled code can call, with positional arguments."""

    def __init__(self) -> None:
        def generic(_: Any, arguments: Sequence[Any], keywords: Any) -> Any:
            return self.signature_for(tuple(map(types.unliteral, arguments)))

        template = type("Call", (AbstractTemplate,), {"key": self, "generic": generic})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(lambda *details: self.emit_call(*details))

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self!r} can be called only from compiled code")

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        raise NotImplementedError

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        raise NotImplementedError

    def ingredients(self) -> Any:
        """Return what a caller's machine code depends on."""
        raise NotImplementedError


class _IrLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Function(Compiled):
    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        functools.update_wrapper(self, function)
        self._function, self._inlined = function, inlined
        self._results: dict[tuple[Any, ...], Any] = {}
        super().__init__()

    def __repr__(self) -> str:
        return f"{self._function.__module__}.{self._function.__qualname__}"

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        if arguments not in self._results:
            options = {**OPTIONS, "nopython": True, "forceinline": self._inlined}
            flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
            flags.no_compile = flags.no_cpython_wrapper = True
            contexts = cpu_target.typing_context, cpu_target.target_context
            library = _IrLibrary(contexts[1].codegen(), repr(self))
            self._results[arguments] = compiler.compile_extra(
                *contexts, self._function, arguments, None, flags, {}, library
            )
        return self._results[arguments].signature

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = self._results[signature.args]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    def ingredients(self) -> Any:
        return self._function, self._inlined


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _Function(function, inlined=False)


def inline(function: Callable[..., Any]) -> Any:
    """Like `inner`, for a small function that belongs inside its callers' loops."""
    return _Function(function, inlined=True)


class _Switch(Compiled):
    def __init__(self, functions: tuple[Compiled, ...]) -> None:
        self._functions = functions
        super().__init__()

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        results = {
            function.signature_for(arguments[1:]).return_type for function in self._functions
        }
        if len(results) != 1:
            raise TypeError(f"{self._functions} must return one type, not {results}")
        return results.pop()(types.intp, *arguments[1:])

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type))
        for number, function in enumerate(self._functions):
            with builder.if_then(builder.icmp_signed("==", values[0], values[0].type(number))):
                own = function.signature_for(signature.args[1:])
                pairs = zip(values[1:], signature.args[1:], own.args, strict=True)
                cast = [context.cast(builder, *pair) for pair in pairs]
                builder.store(function.emit_call(context, builder, own, cast), result)
        return builder.load(result)

    def ingredients(self) -> Any:
        return self._functions


def switch(functions: Iterable[Compiled]) -> Any:
    """Join implementations of one interface: `switch(fs)(i, *arguments)` calls the `i`th."""
    return _Switch(tuple(functions))
