"""A hazard is a drive, which can be saved."""

import dataclasses

import pytest

from risk_eval.cli import main
from risk_planner import Action, Decision, Status
from risk_planner.decision import NO_LANE
from sim_bridge import VehicleDescription, open_simulator
from sim_bridge.hazards import KINDS, draw_case

TRIGGERED = ("kerb-pedestrian", "hidden-pedestrian", "held-out-1", "held-out-2")


@pytest.mark.parametrize("kind", ["cut-in", "hidden-pedestrian", "shed-load"])
def test_a_saved_hazard_drives_the_same(kind, tmp_path):
    path, shown = tmp_path / "hazard.json", []

    def slowing(scene):
        shown.append(scene)
        return Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, 9.0, scene.time)

    assert main(["convert", f"hazard-{kind}", str(path), "--seed", "4"]) == 0
    drawn = open_simulator(f"hazard-{kind}").run(slowing, seed=4)
    saved = open_simulator(path).run(slowing)
    assert (saved.scenes, saved.contacts) == (drawn.scenes, drawn.contacts)
    assert shown[: len(shown) // 2] == shown[len(shown) // 2 :]


@pytest.mark.parametrize("kind", KINDS)
def test_its_drive_moves_everybody_as_the_script_does(kind):
    for seed in range(10 if kind in TRIGGERED else 2):
        case = draw_case(f"hazard-{kind}", seed)
        users = case.as_drive(VehicleDescription()).vehicles
        soonest = round(min(case.trigger / case.limit, 99), 1)
        for actor, user in zip(case.actors, users, strict=True):
            for trigger_time in (soonest - 0.1, soonest + 2):
                for time in (0.0, 2.0, 6.6, 8.0, 11.0):
                    expected = actor.state(user.id, case.frame, time, trigger_time)
                    if time != trigger_time:
                        found = dataclasses.astuple(user.at(time, trigger_time))[:9]
                        assert found == pytest.approx(dataclasses.astuple(expected)[:9], abs=1e-8)
