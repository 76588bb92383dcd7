"""What the kernels are compiled for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""

from __future__ import annotations

from numba.core.registry import cpu_target

AVX512, AVX2, NEON = "AVX-512", "AVX2", "NEON"
_FEATURES = {"+avx512f": AVX512, "+avx2": AVX2, "+neon": NEON}

_, NAME, _LISTED = cpu_target.target_context.codegen().magic_tuple()
VECTORS = next((label for it, label in _FEATURES.items() if it in _LISTED.split(",")), "")
"""The widest. With no features listed, LLVM goes by the name alone, and this is empty."""


def target_processor() -> str:
    return " with ".join(filter(None, [NAME, VECTORS]))
