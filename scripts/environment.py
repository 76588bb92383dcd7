"""Set up whatever is missing in .environment/, then run a command there.

    environment.py drive [name:=value ...]    the main job, with no extra but the one that it needs
    environment.py run COMMAND...             anything, with every extra and the test tools

Each step leaves a stamp of its inputs when it has finished. So a second run skips it, and a run
after a change or an interruption does it again.
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = "[train,commonroad,cluster,sumo]"
_INSTALLS = {
    "": "dependencies",
    "[sumo]": "dependencies and SUMO",
    EXTRAS: "every extra and the test tools",
}
WHEELS_PYTHONS = ((3, 10), (3, 14))
WHEELS_GLIBC = (2, 28)
WITHOUT_ROS = "`pip install .` gives the library and `risk-planner`, which need no ROS."


class SetupError(Exception):
    """The set-up cannot go on. The message says what to do."""


def check_platform(own_ros: bool) -> None:
    """Refuse, before any download, a machine on which the set-up would fail."""
    oldest, newest = WHEELS_PYTHONS
    version = sys.version_info[:2]
    if version < oldest or (version > newest and not own_ros):
        raise SetupError(
            f"this is Python {platform.python_version()}, and 3.10 to 3.14 is needed. "
            "Name another with PYTHON=python3.12."
        )
    if own_ros:
        return
    libc, libc_version = platform.libc_ver()
    machine = platform.system(), platform.machine(), libc
    if machine != ("Linux", "x86_64", "glibc") or _numbers(libc_version) < WHEELS_GLIBC:
        raise SetupError(
            "the ROS 2 wheels need x86-64 Linux with glibc 2.28 or later, and this is "
            f"{' '.join([*machine, libc_version]).strip()}. "
            f"Install ROS 2 Jazzy, source its setup.bash and run this again. {WITHOUT_ROS}"
        )


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def check_build_tools() -> None:
    programs = {
        "a C compiler": os.environ.get("CC") or "cc",
        "a C++ compiler": os.environ.get("CXX") or "c++",
        "CMake": "cmake",
        "make": "make",
    }
    missing = [name for name, command in programs.items() if not shutil.which(command.split()[0])]
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        missing.append("Python's headers")
    if missing:
        raise SetupError(
            f"building the ROS messages needs {', '.join(missing)}. On Debian or Ubuntu: "
            f"sudo apt install build-essential cmake python3-dev python3-venv. {WITHOUT_ROS}"
        )


class Environment:
    """A virtual environment and a build of the package, for one Python and one source of ROS."""

    def __init__(self, own_ros: bool) -> None:
        self.own_ros = own_ros
        ros = os.environ.get("ROS_DISTRO", "sourced") if own_ros else "wheels"
        self.folder = ROOT / ".environment" / f"{ros}-python{sysconfig.get_python_version()}"
        self.venv = self.folder / "venv"
        self.python = self.venv / "bin" / "python"
        self.workspace = self.venv / "workspace"
        self._torn = self.folder / "torn"
        """Exists while pip is at work. If pip is cut off, half a package may pass for whole."""

    def set_up(self, extras: bool, sumo: bool = False) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as self._lock:
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                _say("waiting for another run's set-up")
                fcntl.flock(self._lock, fcntl.LOCK_EX)
            if self._torn.exists():
                (self.venv / "venv.stamp").unlink(missing_ok=True)
            package = _contents("setup.cfg", "setup.py", "requirements/ros-jazzy.txt")
            self._step("venv", [str(ROOT), os.path.realpath(sys.executable)], self._create)
            if extras:
                tools = _contents("requirements/development.txt")
                self._step("extras", package + tools, lambda: self._install(EXTRAS))
                self._step("sumo", package, lambda: None)  # Each install includes the smaller ones.
            elif sumo:
                self._step("sumo", package, lambda: self._install("[sumo]"))
            self._step("package", package, lambda: None if extras or sumo else self._install(""))
            sources = _contents("CMakeLists.txt", "package.xml", "msg/*.msg")
            linked = _names("launch/*.py", "launch/*/*.py", "config/**/*", "scripts/nodes/*")
            built = self._step("build", package + sources + linked, self._build)
            files = _names("risk_planner/**/*.*", "sim_bridge/**/*.*", "risk_eval/**/*.*")
            files = [name for name in files if "__pycache__" not in name]
            self._step("links", files, lambda: None if built else self._relink())

    def variables(self) -> dict[str, str]:
        """Return the process environment in which the built package is found."""
        install = self.workspace / "install"
        generated = next(install.glob("**/*-packages/risk_planner")).parent
        variables = self._build_variables()
        _prepend(variables, "AMENT_PREFIX_PATH", install)
        _prepend(variables, "LD_LIBRARY_PATH", install / "lib")
        _prepend(variables, "PYTHONPATH", generated)
        _prepend(variables, "PYTHONPATH", ROOT)  # Edits and new modules need no build.
        variables.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        return variables

    def _build_variables(self) -> dict[str, str]:
        variables = {**os.environ, "VIRTUAL_ENV": str(self.venv)}
        if variables.pop("PYTHONDONTWRITEBYTECODE", None):
            # pip compiled nothing, so every start would compile every library again.
            variables["PYTHONPYCACHEPREFIX"] = str(self.folder / "bytecode")
        _prepend(variables, "PATH", self.python.parent)
        if not self.own_ros:
            _prepend(variables, "AMENT_PREFIX_PATH", self.venv)
            _prepend(variables, "CMAKE_PREFIX_PATH", self.venv)
        return variables

    def _step(self, name: str, inputs: Iterable[str], work: Callable[[], None]) -> bool:
        """Do the work unless it has been done for these inputs, and return whether it was due."""
        stamp = self.venv / f"{name}.stamp"
        digest = hashlib.sha256("\0".join(inputs).encode()).hexdigest()
        if stamp.is_file() and stamp.read_text() == digest:
            return False
        stamp.unlink(missing_ok=True)
        work()
        stamp.write_text(digest)
        return True

    def _create(self) -> None:
        check_build_tools()
        shutil.rmtree(self.venv, ignore_errors=True)
        self._torn.unlink(missing_ok=True)
        shared = ["--system-site-packages"] if self.own_ros else []
        self._run(
            f"making a virtual environment in {self.folder}",
            [os.path.realpath(sys.executable), "-m", "venv", *shared, self.venv],
            "On Debian or Ubuntu: sudo apt install python3-venv.",
        )

    def _install(self, extras: str) -> None:
        wanted = ["--editable", f".{extras}"]
        if extras == EXTRAS:
            wanted += ["--requirement", "requirements/development.txt"]
        if not self.own_ros:
            wanted += ["--requirement", "requirements/ros-jazzy.txt"]
        elif not shutil.which("colcon"):
            wanted.append("colcon-common-extensions")
        self._torn.touch()
        try:
            self._run(
                f"installing {_INSTALLS[extras]}",
                [self.python, "-m", "pip", "install", "--no-compile", *wanted],
                "Check the network and the free disk space, and run this again.",
            )
        except SetupError:
            self._torn.unlink()  # pip gave up by itself, in good order.
            raise
        self._torn.unlink()

    def _build(self) -> None:
        check_build_tools()
        if not self.own_ros:
            repair_wheels(self.venv)
        shutil.rmtree(self.workspace, ignore_errors=True)
        # CMake refuses NumPy's headers from inside the source folder, where this venv lies.
        source = self.workspace / "src"
        source.mkdir(parents=True)
        for path in ROOT.glob("[!.]*"):
            (source / path.name).symlink_to(path)
        self._colcon("building the package")

    def _relink(self) -> None:
        """Mend the build's links to the source after files have come, gone or moved."""
        for path in sorted((self.workspace / "install").rglob("*"), reverse=True):
            if not path.exists():
                path.unlink()
            elif path.name == "__pycache__":
                shutil.rmtree(path)
            elif path.is_dir() and not any(path.iterdir()):
                path.rmdir()  # Python would import it as an empty package.
        self._colcon("linking the source files that are new")

    def _colcon(self, doing: str) -> None:
        source = self.workspace / "src"
        self._run(
            doing,
            [
                *("colcon", "--log-base", self.workspace / "log", "build", "--paths", source),
                *("--build-base", self.workspace / "build"),
                *("--install-base", self.workspace / "install"),
                *("--merge-install", "--symlink-install"),
                *("--cmake-args", f"-DPython3_EXECUTABLE={self.python}", "-DBUILD_TESTING=OFF"),
            ],
            "docs/install.md lists what the build needs.",
        )

    def _run(self, doing: str, command: list[str | Path], advice: str) -> None:
        _say(doing)
        log = self.folder / "setup.log"
        with log.open("w") as output:
            code = subprocess.call(
                command,
                cwd=ROOT,
                env=self._build_variables(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                # A child that outlives this process holds the lock.
                pass_fds=[self._lock.fileno()],
            )
        if code < 0:
            raise KeyboardInterrupt
        if code:
            ending = "\n".join(log.read_text(errors="replace").splitlines()[-20:])
            raise SetupError(f"{doing} failed. {advice}\nThe end of {log}:\n{ending}")


def repair_wheels(venv: Path) -> None:
    """Point the wheels' CMake files at this Python's headers, instead of their builder's."""
    numpy = next(venv.glob("lib/*/site-packages/numpy/*core/include"))
    setting = f'  INTERFACE_INCLUDE_DIRECTORIES "{sysconfig.get_path("include")};{numpy}"'
    for path in venv.glob("share/*/cmake/*__rosidl_generator_pyExport.cmake"):
        lines = [
            setting if "INTERFACE_INCLUDE_DIRECTORIES" in line else line
            for line in path.read_text().split("\n")
        ]
        draft = path.with_suffix(".draft")
        draft.write_text("\n".join(lines))
        draft.replace(path)


def _names(*patterns: str) -> list[str]:
    return [str(path) for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def _contents(*patterns: str) -> list[str]:
    return [name + Path(name).read_text(encoding="utf-8") for name in _names(*patterns)]


def _prepend(variables: dict[str, str], name: str, path: Path) -> None:
    variables[name] = os.pathsep.join(filter(None, [str(path), variables.get(name)]))


def _say(text: str) -> None:
    print(f"set-up: {text}", file=sys.stderr, flush=True)


def needs_sumo(words: Sequence[str]) -> bool:
    scenarios = [word.partition(":=")[2] for word in words if word.startswith("scenario:=")]
    names = [scenario.strip().lower() for scenario in scenarios]
    return any(name.startswith("sumo") or name.endswith(".sumocfg") for name in names)


def _drive_command(ros2: str | None, words: Sequence[str]) -> list[str]:
    if ros2 is None:
        return ["python", "-m", "risk_launch", *words]
    job = "replay" if any(word.startswith("bag:=") for word in words) else "highway"
    arguments = ["--show-args"] if {"-h", "--help"} & set(words) else words
    return [ros2, "launch", "risk_planner", f"{job}.launch.py", *arguments]


def main(mode: str, *words: str) -> int:
    ros2 = shutil.which("ros2") if os.environ.get("AMENT_PREFIX_PATH") else None
    environment = Environment(own_ros=ros2 is not None)
    command = _drive_command(ros2, words) if mode == "drive" else list(words)
    try:
        check_platform(environment.own_ros)
        environment.set_up(extras=mode != "drive", sumo=needs_sumo(words))
    except (SetupError, OSError) as error:
        _say(str(error))
        return 1
    except KeyboardInterrupt:
        _say("interrupted; the next run takes it up again")
        return 130
    try:
        os.execvpe(command[0], command, environment.variables())
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return 127


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
