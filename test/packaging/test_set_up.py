"""scripts/environment.py. Its real installs are run by scripts/test; here they are only listed."""

import importlib.util
import os
import shutil
import subprocess
import sys
import threading

import pytest


@pytest.fixture
def checkout(repository, tmp_path):
    for folder in ("scripts", "requirements", "msg"):
        shutil.copytree(repository / folder, tmp_path / folder)
    return tmp_path


@pytest.fixture
def module(checkout):
    spec = importlib.util.spec_from_file_location("set_up", checkout / "scripts/environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Commands:
    """Stands where the set-up would start venv, pip and colcon."""

    def __init__(self, module):
        self.module = module
        self.lines = []
        self.on_pip = lambda: 0

    def call(self, command, **_):
        self.lines.append(" ".join(map(str, command)))
        if "venv" in command:
            (command[-1] / "lib/python/site-packages/numpy/_core/include").mkdir(parents=True)
        return self.on_pip() if "pip" in command else 0

    def set_up(self, extras=False, sumo=False):
        """Return the names of the tools that one set-up ran."""
        before = len(self.lines)
        self.module.Environment(own_ros=False).set_up(extras, sumo)
        tools = ("venv", "pip", "colcon")
        return [word for line in self.lines[before:] for word in line.split() if word in tools]


@pytest.fixture
def commands(module, monkeypatch):
    commands = Commands(module)
    monkeypatch.setattr(module.subprocess, "call", commands.call)
    return commands


def test_each_step_runs_again_only_when_its_inputs_change(commands, checkout):
    assert commands.set_up() == ["venv", "pip", "colcon"]
    assert commands.set_up() == []
    (checkout / "msg" / "Road.msg").write_text("int32 changed")
    assert commands.set_up() == ["colcon"]


def test_a_module_that_moves_leaves_no_stale_link_and_costs_no_whole_build(
    commands, module, checkout
):
    (old := checkout / "risk_eval/old/module.py").parent.mkdir(parents=True)
    old.touch()
    commands.set_up()
    installed = module.Environment(own_ros=False).workspace / "install/risk_eval"
    (installed / "old").mkdir(parents=True)
    (installed / "old/module.py").symlink_to(old)
    (installed / "generated.py").touch()
    (checkout / "risk_eval/__pycache__").mkdir()
    (checkout / "risk_eval/__pycache__/module.pyc").touch()
    assert commands.set_up() == []
    old.rename(checkout / "risk_eval/module.py")
    assert commands.set_up() == ["colcon"]
    assert [path.name for path in installed.iterdir()] == ["generated.py"]
    assert commands.set_up() == []


def test_driving_installs_no_extras(commands):
    commands.set_up()
    assert not any("train" in line or "development" in line for line in commands.lines)
    assert commands.set_up(extras=True) == ["pip"]
    assert ".[train,commonroad,cluster,sumo]" in commands.lines[-1]
    assert commands.set_up() == commands.set_up(sumo=True) == []


def test_sumo_is_installed_once_when_a_drive_needs_it(commands, module):
    assert module.needs_sumo(["scenario:=sumo-town"]) and module.needs_sumo(["scenario:=a.sumocfg"])
    assert not module.needs_sumo(["scenario:=merge", "summary:=sumo.json"])
    assert commands.set_up(sumo=True) == ["venv", "pip", "colcon"]
    assert ".[sumo]" in commands.lines[1]
    assert commands.set_up(sumo=True) == commands.set_up() == []


def test_an_install_that_was_cut_off_is_not_trusted(commands):
    commands.on_pip = lambda: -9
    with pytest.raises(KeyboardInterrupt):
        commands.set_up()
    commands.on_pip = lambda: 0
    assert commands.set_up() == ["venv", "pip", "colcon"]


def test_an_install_that_failed_leaves_a_working_environment_alone(commands, module):
    commands.set_up()
    commands.on_pip = lambda: 1
    with pytest.raises(module.SetupError, match="Check the network"):
        commands.set_up(extras=True)
    assert commands.set_up() == []


def test_two_runs_at_once_set_up_once(commands):
    second = threading.Thread(target=commands.set_up)

    def start_second_run():
        commands.on_pip = lambda: 0
        second.start()
        second.join(0.2)
        return 0

    commands.on_pip = start_second_run
    commands.set_up()
    second.join()
    assert len(commands.lines) == 3


def test_a_shell_that_forbids_bytecode_gets_it_only_in_the_environment(
    module, checkout, monkeypatch
):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    environment = module.Environment(own_ros=False)
    (environment.workspace / "install/site-packages/risk_planner").mkdir(parents=True)
    (checkout / "library.py").touch()
    subprocess.run(
        [sys.executable, "-c", "import library"], env=environment.variables(), check=True
    )
    [compiled] = checkout.rglob("library.*.pyc")
    assert compiled.is_relative_to(environment.folder)


def test_a_missing_compiler_is_named_before_any_download(checkout):
    variables = {**os.environ, "PYTHON": sys.executable, "CXX": "no-such-compiler"}
    result = subprocess.run(
        [checkout / "scripts/drive"], env=variables, text=True, capture_output=True
    )
    assert result.returncode == 1
    assert "needs a C++ compiler" in result.stderr
    assert "apt install build-essential" in result.stderr
    assert not list(checkout.glob(".environment/*/venv"))


@pytest.mark.parametrize(
    ("name", "value"),
    [("machine", "aarch64"), ("system", "Darwin"), ("libc_ver", ("glibc", "2.17"))],
)
def test_a_platform_without_wheels_is_told_to_source_ros(module, monkeypatch, name, value):
    monkeypatch.setattr(module.platform, name, lambda: value)
    with pytest.raises(module.SetupError, match="Install ROS 2 Jazzy"):
        module.check_platform(own_ros=False)
    module.check_platform(own_ros=True)
