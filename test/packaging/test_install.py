"""The package as pip and colcon install it, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

PACKAGES = ("risk_planner", "sim_bridge", "risk_eval")


@pytest.fixture
def source(repository, tmp_path):
    """A copy of the checkout, in a workspace's src/, so that no build litters the real one."""
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")
    outputs = ("build", "dist", "install", "log", "results")

    def ignore(folder, names):
        return {*litter(folder, names), *(outputs if folder == str(repository) else ())}

    return shutil.copytree(repository, tmp_path / "src" / "risk_planner", ignore=ignore)


def run(*command, **options):
    result = subprocess.run(command, text=True, capture_output=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def assert_complete(installed, source):
    def files(root, pattern):
        return {path.relative_to(root) for path in root.glob(pattern) if path.is_file()}

    for name in PACKAGES:
        assert files(source, f"{name}/**/*") <= files(installed, f"{name}/**/*")
    assert files(source / "msg", "*") == files(installed / "risk_planner/msg_definitions", "*")


def test_a_wheel_gives_the_library_and_the_command_without_ros(source, tmp_path):
    pip = (sys.executable, "-m", "pip")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    site = tmp_path / "site"
    run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
    run(*pip, "install", *offline, "--no-compile", "--target", site, *tmp_path.glob("*.whl"))
    assert_complete(site, source)

    for absent in ("rclpy", "torch", "commonroad", "distributed", "libsumo"):
        (site / f"{absent}.py").write_text(f"raise ModuleNotFoundError(name={absent!r})")
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    code = "from risk_planner import Planner, __file__; print(__file__)"
    assert run(sys.executable, "-c", code, **outside).startswith(str(site))
    bench = "bench --scenario merge --algorithm idle --seeds 0 --json result.json"
    run(site / "bin" / "risk-planner", *bench.split(), **outside)
    [episode] = json.loads((tmp_path / "result.json").read_text())["episodes"]
    assert episode["scenario"] == "merge"


def test_a_plain_colcon_build_gives_a_workspace_that_drives(source, tmp_path, ros_domain):
    """scripts/test itself builds with --symlink-install."""
    without_ours = {
        name: os.pathsep.join(
            folder
            for folder in os.environ.get(name, "").split(os.pathsep)
            if not os.path.exists(f"{folder}/{marker}")
        )
        for name, marker in [
            ("PYTHONPATH", "risk_planner"),
            ("AMENT_PREFIX_PATH", "share/risk_planner"),
        ]
    }
    workspace = {"cwd": tmp_path, "env": {**os.environ, **without_ours}}
    run("colcon", "build", **workspace)

    prefix = tmp_path / "install" / "risk_planner"
    assert_complete(next(prefix.glob("**/*-packages")), source)
    for folder, pattern in [("launch", "*.launch.py"), ("config", "**/*.*")]:
        for path in (source / folder).glob(pattern):
            assert (prefix / "share" / "risk_planner" / path.relative_to(source)).is_file()
    shutil.rmtree(source)
    drive = ". install/local_setup.sh && python3 -m risk_launch scenario:=merge algorithm:=idle"
    assert "merge idle seed 0" in run("sh", "-c", f"{drive} window:=false", **workspace)
