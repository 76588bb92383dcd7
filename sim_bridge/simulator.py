"""What a world must offer to be driven in, and the loop that drives it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from risk_planner import Decision, Road, Scene
from risk_planner.core.errors import InputError
from sim_bridge.episode import Episode

if TYPE_CHECKING:
    import pygame

REFERENCES = ("idm", "idle", "sumo", "careful", "heedless", "cc", "fsm", "rss", "aeb")
"""Algorithms that drive inside a simulator, with no planner. Not every world has them all."""


class SimulatorError(InputError):
    """A world cannot be opened or run. The message says what to do."""


class NothingToDriveError(SimulatorError):
    """The file is sound, but has no drive in it. A campaign of several goes on without it."""


class JammedError(SimulatorError):
    """This seed's traffic kept the ego from setting off."""


class Simulator(Protocol):
    """One scenario. A decision's stamp is on the clock of its scenes."""

    rate: int
    """Physics frames in a simulated second."""

    @property
    def speed(self) -> float:
        """The ego's true speed [m/s]."""

    def reset(self, episode: Episode) -> None:
        """Start `episode` from its seed, and record into it. A reference takes the wheel."""

    def sense(self) -> Scene:
        """Return the present scene, as the sensors report it."""

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        """Run until the next decision is due, and return whether the episode is over.

        With no decision the ego carries on. `on_frame` is called after each physics frame.
        """

    def steer(self, decision: Decision) -> None:
        """Hand a decision to the ego's controller at once, between any two frames."""

    def draw(self) -> pygame.Surface:
        """Return a view from above, drawn off screen."""

    def close(self) -> None:
        """Release whatever the world holds."""


class Plans(Protocol):
    """A `Planner`."""

    def prepare(self, road: Road) -> object: ...

    def plan(self, scene: Scene) -> Decision: ...


def drive_episode(simulator: Simulator, episode: Episode, planner: Plans | None = None) -> Episode:
    """Drive the whole of `episode` in lockstep: by `planner`, or by the reference that it names."""
    if planner is None and episode.algorithm not in REFERENCES:
        raise ValueError(f"{episode.algorithm!r} is not a reference, so it needs a planner")
    simulator.reset(episode)
    decision = None
    while True:
        if planner is not None:
            scene = simulator.sense()
            planner.prepare(scene.road)  # As in the node, this is done outside the deadline.
            decision = planner.plan(scene)
            episode.note_decision(decision)
        if simulator.step(decision):
            return episode
