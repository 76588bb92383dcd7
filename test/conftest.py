"""Fixtures that every area shares: public data, a private ROS domain and child processes."""

import contextlib
import fcntl
import itertools
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import settings

REPOSITORY = Path(__file__).resolve().parents[1]
PATIENCE = 300.0
"""How long a wait may last before it counts as a hang [s]. It covers a first compilation."""
DOMAINS = range(60, 101)
_DOMAINS_IN_TURN = itertools.cycle(DOMAINS)
"""Taken in turn, so that what one test leaves lingering in DDS does not meet the next."""

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["SDL_VIDEODRIVER"] = "dummy"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public maps, bags and scenarios, which the repository does not carry."""
    folder = REPOSITORY.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the public test data is not at {folder}")
    return folder


@contextlib.contextmanager
def _private_domain():
    for module in ("rclpy", "risk_planner.msg"):
        pytest.importorskip(module, reason=f"needs {module}: run the tests with scripts/test")
    for domain in itertools.islice(_DOMAINS_IN_TURN, len(DOMAINS)):
        path = Path(tempfile.gettempdir()) / f"risk_planner-{os.getuid()}-domain-{domain}.lock"
        with path.open("w") as lock, pytest.MonkeyPatch.context() as patch:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            patch.setenv("ROS_DOMAIN_ID", str(domain))
            yield domain
            return
    pytest.fail("every ROS domain for tests is taken")


@pytest.fixture
def ros_domain():
    """A domain on this host that no other test is using, also set as ROS_DOMAIN_ID."""
    with _private_domain() as domain:
        yield domain


@pytest.fixture(scope="module")
def module_ros_domain():
    """`ros_domain`, for nodes that the tests of one module share."""
    with _private_domain() as domain:
        yield domain


class Process:
    """A child in a process group of its own, with both output streams in one file."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("wb") as output:
            self._child = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                # A shell's background job ignores Ctrl-C, and so would its children.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        self.pid = self._child.pid

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def running(self):
        """Whether the child, or anything that it started, is still there."""
        self._child.poll()
        try:
            os.killpg(self.pid, 0)
        except ProcessLookupError:
            return False
        return True

    def wait(self, timeout=PATIENCE):
        """Return the exit code."""
        try:
            return self._child.wait(timeout)
        except subprocess.TimeoutExpired:
            pytest.fail(f"still running after {timeout:g} s:\n{self.output}")

    def wait_for(self, text, timeout=PATIENCE):
        """Return once `text` has been printed."""
        deadline = time.monotonic() + timeout
        while True:
            over = self._child.poll() is not None or time.monotonic() > deadline
            if text in self.output:
                return
            if over:
                pytest.fail(f"{text!r} was never printed:\n{self.output}")
            time.sleep(0.05)

    def interrupt(self):
        """Press Ctrl-C: a terminal signals the whole group."""
        os.killpg(self.pid, signal.SIGINT)

    def kill(self):
        if self.running:
            os.killpg(self.pid, signal.SIGKILL)
        self._child.wait()


@contextlib.contextmanager
def _starter(folder):
    with contextlib.ExitStack() as cleanup:

        def start(*command, **options):
            process = Process(command, folder / f"{time.monotonic_ns()}.log", **options)
            cleanup.callback(process.kill)
            return process

        yield start


@pytest.fixture
def start(tmp_path_factory):
    """`start(*command, **popen_options)` gives a `Process` that cannot outlive the test."""
    with _starter(tmp_path_factory.mktemp("output")) as starter:
        yield starter


@pytest.fixture(scope="module")
def module_start(tmp_path_factory):
    """`start`, for processes that the tests of one module share."""
    with _starter(tmp_path_factory.mktemp("output")) as starter:
        yield starter
