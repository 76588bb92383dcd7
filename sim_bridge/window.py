"""The simulator's view of a drive, under a line that says what the planner decided."""

from __future__ import annotations

import pygame

from risk_planner import CHANNELS, Action, Decision, Status
from sim_bridge.simulator import Simulator

_BANNER_HEIGHT = 26
"""The height of the line of text [pixels]."""
_BACKGROUND = (30, 30, 30)
_TEXT = (235, 235, 235)
_STATUS_COLOURS = {
    Status.CERTIFIED: (110, 220, 110),
    Status.UNCERTIFIED: (250, 200, 80),
    Status.FALLBACK: (255, 110, 110),
}
_COLLISION = CHANNELS.index("collision")


class NoScreenError(Exception):
    """No window can be opened here."""


class Painter:
    """Draws off screen."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        pygame.font.init()
        self._font = pygame.font.Font(None, 20)

    def paint(self, decision: Decision | None) -> pygame.Surface:
        view = self._simulator.draw()
        width, height = view.get_size()
        picture = pygame.Surface((width, _BANNER_HEIGHT + height))
        picture.fill(_BACKGROUND)
        picture.blit(view, (0, _BANNER_HEIGHT))
        self._write(picture, 8, f"{self._simulator.speed:.1f} m/s", _TEXT)
        if decision is not None:
            status = Status(decision.status)
            self._write(picture, 85, Action(decision.action).name, _TEXT)
            self._write(picture, 195, status.name, _STATUS_COLOURS[status])
            self._write(picture, 305, _evidence(decision), _TEXT)
        return picture

    def _write(self, picture: pygame.Surface, x: int, text: str, colour: tuple[int, ...]) -> None:
        picture.blit(self._font.render(text, True, colour), (x, 7))


def _evidence(decision: Decision) -> str:
    for risk in decision.risks:
        if risk.action == decision.action:
            bound, threshold = risk.bound[_COLLISION], decision.thresholds[_COLLISION]
            return f"collision CVaR at most {bound:.3f} (limit {threshold:.2f})"
    return str(decision.reason)


class Window:
    def __init__(self) -> None:
        try:
            pygame.display.init()
        except pygame.error as error:
            raise NoScreenError(str(error)) from None
        if pygame.display.get_driver() in ("dummy", "offscreen"):
            raise NoScreenError("there is no screen")
        self._painter: Painter | None = None

    def show(self, simulator: Simulator, decision: Decision | None) -> bool:
        """Draw a frame, and return whether the user has left the window open."""
        self._painter = self._painter or Painter(simulator)
        picture = self._painter.paint(decision)
        screen = pygame.display.get_surface()
        if screen is None:
            screen = pygame.display.set_mode(picture.get_size())
            pygame.display.set_caption("risk_planner")
        screen.blit(picture, (0, 0))
        pygame.display.flip()
        return not any(event.type == pygame.QUIT for event in pygame.event.get())
