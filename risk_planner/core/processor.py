"""What the kernels are compiled for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""

from __future__ import annotations

from numba.core.registry import cpu_target

AVX512, AVX2, NEON = "AVX-512", "AVX2", "NEON"
_FEATURES = {"+avx512f": AVX512, "+avx2": AVX2, "+neon": NEON}

_, NAME, _LISTED = cpu_target.target_context.codegen().magic_tuple()
VECTORS = next((label for feature, label in _FEATURES.items() if feature in _LISTED.split(",")), "")
"""The widest vectors. This is empty if no features are listed, and LLVM goes by the name alone."""


def target_processor() -> str:
    return " with ".join(filter(None, [NAME, VECTORS]))
