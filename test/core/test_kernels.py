"""What is compiled, and when."""

import os
import re
import subprocess
import sys
import time
from typing import Annotated

import numpy as np
import pytest

from risk_planner.core import kernel_cache
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Struct, copy_records

HELPERS = """
from risk_planner.core.jit import inline
FACTOR = 2.0

@inline
def scale(x):
    return FACTOR * x

@inline
def unused(x):
    return x + 1.0
"""
PAIR = """
from typing import NamedTuple

class Pair(NamedTuple):
    x: float
    y: float
"""
KERNELS = """
from package.deep import helpers
from risk_planner.core.kernels import kernel

@kernel
def callee(x: float) -> float:
    return helpers.scale(x)

@kernel
def caller(x: float) -> float:
    return callee(x) + 0.5
"""


@pytest.fixture
def run(tmp_path):
    """Write a package, and return its result, the kernels that were compiled, and its stderr."""
    (tmp_path / "package/deep").mkdir(parents=True)

    def run(helpers=HELPERS, kernels=KERNELS, prefix=()):
        (tmp_path / "package/deep/helpers.py").write_text(helpers)
        (tmp_path / "package/kernels.py").write_text(kernels)
        before = set(tmp_path.glob("risk_planner/*.kernel"))
        done = subprocess.run(
            [*prefix, sys.executable, "-c", "import sys; sys.dont_write_bytecode = True; "
             "from package.kernels import caller; print(caller(1.0))"],
            cwd=tmp_path, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True, text=True, check=True,
        )  # fmt: skip
        new = set(tmp_path.glob("risk_planner/*.kernel")) - before
        return float(done.stdout), {re.split("[.-]", it.name)[2] for it in new}, done.stderr

    return run


def test_an_edit_recompiles_only_the_kernels_that_hold_it(run, tmp_path):
    result, compiled, said = run()
    assert (result, compiled) == (2.5, {"caller", "callee"}) and "compiling" in said

    helpers = '"""Notes."""\n# More.\n' + HELPERS.replace("x + 1.0", "x + 7.0")
    kernels = KERNELS.replace("float:\n", 'float:\n    """Explained."""\n\n')
    assert run(helpers, kernels) == (2.5, set(), "")

    assert run(HELPERS.replace("2.0", "3.0"))[:2] == (3.5, {"callee"})


@pytest.mark.parametrize("moved", ["scale", "Pair"])
def test_a_cached_kernel_does_not_ask_for_a_module_that_has_moved(run, tmp_path, moved):
    shared = HELPERS + PAIR
    kernels = KERNELS + "\n@kernel\ndef first(pair: helpers.Pair) -> float:\n    return pair.x\n"
    kernels += "assert first(helpers.Pair(1.0, 2.0)) == 1.0\n"
    for module in ("before", "after"):
        (path := tmp_path / f"package/{module}.py").write_text(shared)
        result, compiled, _ = run(f"{shared}from package.{module} import {moved}\n", kernels)
        path.unlink()
    assert (result, compiled) == (2.5, {"callee" if moved == "scale" else "first"})


def test_a_damaged_kernel_is_compiled_again(run, tmp_path):
    run()
    callee, caller = sorted(tmp_path.glob("risk_planner/*.kernel"))
    whole = callee.read_bytes()
    half = np.float64(0.5).tobytes()
    assert half in caller.read_bytes()
    caller.write_bytes(caller.read_bytes().replace(half, bytes(8)))  # It would still load and run.
    callee.write_bytes(whole[:100])
    caller.with_suffix(".lock").mkdir()
    result, _, said = run()
    assert result == 2.5 and "compiling" in said
    assert run() == (2.5, set(), "")

    caller.write_bytes(whole)
    assert run()[0] == 2.5


def test_a_read_only_cache_is_used(run, tmp_path):
    run()
    cache, prefix = tmp_path / "risk_planner", []
    for path in (*cache.iterdir(), cache):
        path.chmod(0o555)
        if os.geteuid() == 0:  # Root may write anything, until it gives that up.
            os.chown(path, 65534, 65534)
            prefix = ["setpriv", "--bounding-set=-dac_override,-fowner", "--inh-caps=-all"]
    assert run(prefix=prefix) == (2.5, set(), "")

    result, stored, said = run(HELPERS.replace("2.0", "3.0"), prefix=prefix)
    assert (result, stored) == (3.5, set()) and "is read-only" in said
    cache.chmod(0o755)


def test_stale_files_are_deleted_and_the_rest_kept(tmp_path):
    def make(name, days):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - 86_400 * days,) * 2)

    for version in range(10):
        make(f"a.step-{version}.kernel", days=version)
    make("a.other-0.kernel", days=20)
    make("a.gone-0.kernel", days=40)
    (tmp_path / "bench").mkdir()  # This holds a user's results.
    make("bench", days=40)
    kernel_cache.delete_stale(tmp_path)
    versions = {f"a.step-{it}.kernel" for it in range(kernel_cache.VERSIONS_KEPT)}
    assert {it.name for it in tmp_path.iterdir()} == {*versions, "a.other-0.kernel", "bench"}


class Grid(Struct):
    cells: Annotated[Array, np.float32, 2]
    row: int


@kernel
def row_sum(grid: Grid) -> float:
    total = 0.0
    for cell in grid.cells[grid.row]:
        total += cell
    return total


def test_a_struct_passes_its_fields_and_refuses_a_wrong_one():
    grid = Grid(cells=np.arange(6, dtype=np.float32).reshape(2, 3), row=0)
    assert (row_sum(grid.replace(row=1)), row_sum(grid)) == (12, 3)
    for wrong in (grid.cells.astype(float), grid.cells.T, grid.cells[0]):
        with pytest.raises(TypeError, match=r"Grid\.cells"):
            grid.cells = wrong


def test_a_copy_of_records_is_equal_and_shares_no_memory():
    records = np.zeros((3, 2), np.dtype([("flag", "?"), ("values", "f4", 3)], align=True))
    records["flag"][1], records["values"] = True, np.arange(18).reshape(3, 2, 3)
    copy = copy_records(records[1:])
    assert copy.dtype == records.dtype and np.array_equal(copy, records[1:])
    assert not np.shares_memory(copy, records)
