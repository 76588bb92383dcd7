"""What the kernels are compiled for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""

from __future__ import annotations

from numba.core.registry import cpu_target

_VECTORS = {"+avx512f": "AVX-512", "+avx2": "AVX2", "+neon": "NEON"}


def target_processor() -> str:
    """Name it, with its widest vectors. With no features listed, LLVM goes by the name alone."""
    _, name, features = cpu_target.target_context.codegen().magic_tuple()
    widest = (label for feature, label in _VECTORS.items() if feature in features.split(","))
    return " with ".join(filter(None, [name, next(widest, "")]))
