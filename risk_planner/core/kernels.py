"""Kernels: the units of machine code, which Python and other kernels call.

A kernel's types come from its annotations. One kernel calls another through a pointer, so each is
compiled once, in any process, and an edit recompiles only the kernels that hold the edited code.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import importlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from risk_planner.core import kernel_cache
from risk_planner.core.fingerprint import Fingerprint
from risk_planner.core.jit import OPTIONS, Compiled
from risk_planner.core.structs import compiled_type, describe, hints_of

_MAX_PROCESSES = 4
"""At most this many processes compile at once. Each has to import Numba, and to type again the
functions that kernels share."""
_KERNELS_PER_PROCESS = 2
"""Another process is started only for this many kernels that are missing."""
_LOG = logging.getLogger(__name__)
_KERNELS: list[Kernel] = []


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # Hidden, a function cannot be taken for another kernel's, and LLVM may reshape its calls.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


class _Compiler(compiler.Compiler):
    def __init__(self, typing_context: Any, context: Any, _: Any, *rest: Any) -> None:
        library = _Library(context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, context, library, *rest)


class Kernel(Compiled):
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.name = f"{function.__module__}.{function.__qualname__}"
        self._function, self._linked = function, False
        self._dispatcher = numba.njit(pipeline_class=_Compiler, **OPTIONS)(function)
        self._pointer = ctypes.c_void_p()
        _KERNELS.append(self)
        super().__init__()

    def __repr__(self) -> str:
        return self.name

    def __call__(self, *arguments: Any) -> Any:
        if not self._linked:
            self.link()
        return self._dispatcher(*arguments)

    @property
    def address(self) -> int:
        """Of its machine code, for `call_at`."""
        if not self._linked:
            self.link()
        return self._pointer.value or 0

    @functools.cached_property
    def signature(self) -> Any:
        *arguments, result = map(compiled_type, hints_of(self._function).values())
        return result(*arguments)

    @functools.cached_property
    def fingerprint(self) -> Fingerprint:
        processor = cpu_target.target_context.codegen().magic_tuple()
        return Fingerprint(self._function, self.ingredients(), processor)

    @functools.cached_property
    def cache(self) -> kernel_cache.CachedKernel:
        return kernel_cache.CachedKernel(self.name, self.fingerprint.key)

    def with_callees(self) -> list[Kernel]:
        """Return it and every kernel that it calls, however indirectly."""
        found = [self]
        for caller in found:
            reached = caller.fingerprint.reached
            found += [
                callee for callee in reached if isinstance(callee, Kernel) and callee not in found
            ]
        return found

    def link(self) -> None:
        """Load or compile it, and all that it calls."""
        load(self.with_callees())
        self._linked = True

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        return self.signature

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.module.globals.get(self.name) or ir.GlobalVariable(
            builder.module, cgutils.voidptr_t, self.name
        )
        return call_at(context, builder, builder.load(pointer), signature, values)

    def ingredients(self) -> Any:
        return self.name, [
            describe(kind) for kind in (*self.signature.args, self.signature.return_type)
        ]

    def try_to_load(self, wait: bool) -> None:
        """Load or compile it alone. Unless `wait`, leave it to a process that is already at it."""
        if self._pointer.value:
            return
        with self.cache.claimed(wait) as ours, global_compiler_lock:
            if ours and not self._pointer.value:
                for callee in self.with_callees():
                    binding.add_symbol(callee.name, ctypes.addressof(callee._pointer))
                self._dispatcher._cache = self.cache
                self._dispatcher.compile(self.signature)
                self._dispatcher.disable_compile()
                result = self._dispatcher.overloads[self.signature.args]
                name = result.fndesc.llvm_func_name
                self._pointer.value = result.library.get_pointer_to_function(name)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on its own, and cache it on disk."""
    return Kernel(function)


def call_at(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    """Emit a call to the kernel whose machine code is at an address. Kernels raise nothing."""
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    function = builder.bitcast(address, kind.as_pointer())
    return context.call_conv.call_function(
        builder, function, signature.return_type, signature.args, values
    )[1]


def compile_kernels() -> None:
    """Load the planner's machine code, compiling on several cores what the cache lacks."""
    load(unit for unit in _KERNELS if unit.name.startswith("risk_planner."))


def load(kernels: Iterable[Kernel]) -> None:
    wanted = sorted(kernels, key=lambda unit: -unit.fingerprint.size)
    missing = [unit for unit in wanted if not (unit._pointer.value or unit.cache.is_stored())]
    if missing:
        _announce()
    with _other_processes(missing):
        for unit in missing:
            unit.try_to_load(wait=False)
        for unit in wanted:
            unit.try_to_load(wait=True)


@functools.cache
def _announce() -> None:
    if (cache := kernel_cache.folder()) == kernel_cache.writable_folder():
        _LOG.warning("compiling for this machine; later starts load from %s", cache)
    else:
        _LOG.warning("compiling for this machine, as at every start while %s is read-only", cache)


@contextlib.contextmanager
def _other_processes(missing: list[Kernel]) -> Iterator[None]:
    """Have other processes work through the same list. If they fail, this one does it all."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores, _MAX_PROCESSES, len(missing) // _KERNELS_PER_PROCESS) - 1
    command = [sys.executable, "-c", f"from {__name__} import compile_named; compile_named()"]
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    if missing:
        variables["NUMBA_CACHE_DIR"] = str(kernel_cache.writable_folder().parent)
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            for _ in range(count):
                process = subprocess.Popen([*command, *map(repr, missing)], env=variables, **quiet)  # type: ignore[call-overload]
                stack.enter_context(process)
                stack.callback(process.kill)
        yield


def compile_named() -> None:
    """Compile those of the kernels named on the command line that no other process has taken."""
    for module, _, name in (word.rpartition(".") for word in sys.argv[1:]):
        named = getattr(importlib.import_module(module), name)
        if not named.cache.is_stored():
            named.try_to_load(wait=False)
