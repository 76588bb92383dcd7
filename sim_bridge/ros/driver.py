"""Episodes of one scenario, driven over the link: in lockstep, or by the wall clock."""

from __future__ import annotations

import time

from risk_planner import Action, Decision, Scene, Status
from risk_planner.decision import NO_LANE
from risk_planner.ros.messages.geometry import SECOND
from sim_bridge.episode import Episode
from sim_bridge.ros.link import Answer, Link, Stopped
from sim_bridge.ros.settings import BridgeSettings
from sim_bridge.simulator import Simulator
from sim_bridge.window import Window

EPISODE_GAP = 10 * SECOND
"""The clock jumps by this much before each episode, and so the planner forgets the last."""
WATCHDOG = SECOND
"""In real time, the car slows down after this long without a decision, as a controller would."""
_SLOW_DOWN = Decision(Action.SLOWER, Status.FALLBACK, NO_LANE, 0.0, 0.0)


class Driver:
    def __init__(
        self, settings: BridgeSettings, simulator: Simulator, link: Link, window: Window | None
    ) -> None:
        self.lag = 0.0
        """How far the simulator has fallen behind the wall clock, in all [s]."""
        self._settings = settings
        self._link = link
        self._window = window
        self._simulator = simulator
        self._start = 0
        self._frames = 0

    @property
    def _now(self) -> int:
        return self._start + self._frames * SECOND // self._simulator.rate

    def drive(self, seed: int) -> Episode:
        realtime, simulator = self._settings.realtime, self._simulator
        self._reset(seed)
        self._link.begin_episode(self._start, scene := simulator.sense())
        if realtime:
            self._link.send(self._now, scene)
        while True:
            decided = not realtime and self._take_turn(scene)
            if simulator.step(self._decision if decided else None, self._after_frame):
                return self._episode
            if not realtime:
                scene = simulator.sense()

    def _reset(self, seed: int) -> None:
        self._episode = Episode(self._settings.scenario, self._settings.algorithm, seed)
        self._simulator.reset(self._episode)
        self._decision: Decision | None = None
        self._start, self._frames = self._now + EPISODE_GAP, 0
        self._decided = self._start
        self._frame_due = time.monotonic()

    def _take_turn(self, scene: Scene) -> bool:
        """Publish the scene in lockstep, and return whether there is a decision to follow."""
        if not self._settings.needs_planner:
            self._link.send(self._now, scene)
            return False
        return self._accept([self._link.ask(self._now, scene)])

    def _after_frame(self) -> None:
        self._frames += 1
        self._keep_pace(
            1 / self._simulator.rate if self._settings.realtime or self._window else 0.0
        )
        if self._settings.realtime:
            self._exchange()
        if self._window and not self._window.show(self._simulator, self._decision):
            raise Stopped

    def _exchange(self) -> None:
        """Publish the scene in real time, and follow whatever has come in since the last."""
        self._link.send(self._now, self._simulator.sense())
        if self._settings.needs_planner and self._accept(self._link.collect(self._start)):
            assert self._decision
            self._simulator.steer(self._decision)
        elif self._settings.follows_planner and self._now - self._decided > WATCHDOG:
            self._simulator.steer(_SLOW_DOWN)

    def _keep_pace(self, period: float) -> None:
        """Wait out the frame. Time that is lost is not made up for by a burst of frames."""
        self._frame_due += period
        spare = self._frame_due - time.monotonic()
        if spare < 0:
            self.lag -= spare
            self._frame_due -= spare
        self._link.wait(spare)

    def _accept(self, answers: list[Answer]) -> bool:
        if not (answers and self._settings.follows_planner):
            return False
        for answer in answers:
            self._episode.note_decision(answer.decision)
        # A parameter file may have chosen the algorithm.
        self._decision, self._episode.algorithm = answers[-1]
        self._decided = self._now
        return True
