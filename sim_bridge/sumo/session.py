"""libsumo's one simulation in this process, and whose it is."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar

import libsumo

from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import TICK

EGO = "risk_planner_ego"
"""The name in SUMO of the ego, of its type and of its route."""

_OPTIONS = {
    "step-length": TICK,
    "step-method.ballistic": "true",
    "time-to-teleport": -1,
    "collision.action": "none",  # Collisions are found from footprints instead.
    "random": "false",
    "remote-port": 0,
    "xml-validation": "never",
    "xml-validation.net": "never",
    "xml-validation.routes": "never",
    "verbose": "false",
    "no-step-log": "true",
    "no-warnings": "true",
    "duration-log.statistics": "false",
}


class Session:
    """Starting one takes the simulation away from any other."""

    _holder: ClassVar[Session | None] = None

    def __init__(self, scenario: str, scratch: Path) -> None:
        self._scenario = scenario
        self._log = scratch / "errors.log"
        self._log.touch()

    def start(self, options: Sequence[str]) -> None:
        if Session._holder:
            Session._holder.close()
        fixed = [word for name, value in _OPTIONS.items() for word in (f"--{name}", str(value))]
        Session._holder = self
        with self.running(), _errors_into(self._log):
            libsumo.start(["sumo", *options, *fixed])

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Guard calls to libsumo, and put its errors into words."""
        if Session._holder is not self:
            raise SimulatorError(
                "this SUMO episode is not running: call reset first. A process has one simulation, "
                "so opening or resetting another SUMO scenario ends this one's episode."
            )
        try:
            yield
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            self.close()
            logged = self._log.read_text(errors="replace").split()
            words = [*logged, str(error).removeprefix("Process Error")]
            raise SimulatorError(f"SUMO cannot run {self._scenario}: {' '.join(words)}") from None

    def close(self) -> None:
        if Session._holder is self:
            Session._holder = None
            with contextlib.suppress(libsumo.TraCIException, libsumo.FatalTraCIError):
                libsumo.close()


@contextlib.contextmanager
def _errors_into(path: Path) -> Iterator[None]:
    """SUMO prints why it cannot load, and raises only "Process Error"."""
    original = os.dup(2)
    try:
        with path.open("wb") as log:
            os.dup2(log.fileno(), 2)
            yield
    finally:
        os.dup2(original, 2)
        os.close(original)
