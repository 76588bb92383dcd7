import pygame
import pytest

import sim_bridge
from risk_planner import Action, Decision, Status
from sim_bridge.episode import Episode
from sim_bridge.window import NoScreenError, Painter, Window


def colours(picture):
    return set(map(tuple, pygame.surfarray.array3d(picture).reshape(-1, 3).tolist()))


def test_the_picture_shows_the_road_and_a_fallback_in_red():
    simulator = sim_bridge.open_simulator("highway-fast")
    simulator.reset(Episode("highway-fast", "idle", 0))
    painter = Painter(simulator)
    fallback = Decision(Action.SLOWER, Status.FALLBACK, -1, 0.0, 0.0, reason="no input")
    plain, flagged = colours(painter.paint(None)), colours(painter.paint(fallback))
    assert (255, 255, 255) in plain  # Lane markings.
    assert any(red > 2 * green for red, green, _ in flagged - plain)


def test_without_a_screen_there_is_no_window():
    with pytest.raises(NoScreenError):
        Window()
