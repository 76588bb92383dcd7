import os
import subprocess
import sys
from pathlib import Path


def test_the_vector_operations_are_also_right_with_the_portable_masks():
    """A host with AVX2 alone would otherwise never run the masks that AVX-512 and ARM use."""
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", "pytest", "-q", Path(__file__).with_name("test_simd.py")]
    run = subprocess.run(command, env=os.environ | target, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
