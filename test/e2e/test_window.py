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


def test_sumos_picture_shows_the_lights_and_the_trajectory():
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    simulator = sim_bridge.open_simulator("sumo-signals")
    simulator.reset(Episode("sumo-signals", "sumo", 0))
    while simulator.sense().ego.y < -25:
        simulator.step()
    plain, ego = colours(Painter(simulator).paint(None)), simulator.sense().ego
    assert any(red > 3 * green for red, green, _ in plain)
    rows = tuple((t, ego.x, ego.y + 10 * t, ego.heading, 10, 0, 0) for t in (0, 1))
    simulator.steer(Decision(Action.IDLE, Status.CERTIFIED, -1, 10.0, 0.0, trajectory=rows))
    assert colours(Painter(simulator).paint(None)) - plain
    simulator.close()
