"""What Autoware expects of its planner: at lights, under a speed limit, and for its brake."""

import dataclasses
import math

import autoware_drive as aw
import numpy as np
import pytest
from autoware_run import Run
from autoware_vehicle import FRONT, STEP, Car, emergency_margin
from offline import QUICK, Loop, parameters_of

from risk_eval.bags import Bag
from risk_eval.replay.recording import Recording
from risk_planner import Lane, Light, Road, Status, StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.ros.autoware.lights import groups_from_message, signals_for
from risk_planner.ros.autoware.speed_limits import SpeedLimits
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.outputs.recorder import Recorder

CIRCLE, ON = 1, 2
ARROWS = {1: 2, 0: 4, -1: 3}
TOWN = straight_road(lanes=1, speed_limit=13.9)


@pytest.mark.parametrize(
    "lamp", [(0, 0, 0), (0, CIRCLE, ON), None], ids=["blank", "grey", "silent"]
)
def test_a_red_that_drops_out_of_sight_holds_the_vehicle(shared_data, tmp_path, lamp):
    drive = aw.Drive(shared_data / aw.MAP)
    approach = drive.road.lane(1010)
    drive.car = Car(*approach.pose_at(approach.length - FRONT - 1.5))
    loop = Loop(parameters_of(aw.node_arguments(shared_data / aw.MAP, tmp_path)))
    loop.send(route=aw.route(aw.SEGMENTS, drive.goal))

    def past_the_line_after(duration, lamp):
        def step(stamp):
            due = drive.step(stamp)
            if due.pop("signals", None) and lamp:
                due["signals"] = aw.lights(stamp, aw.SIGNAL, lamp)
            return due

        loop.run(step, drive.hear, duration)
        return approach.project(drive.car.x, drive.car.y)[0] + FRONT - approach.length

    assert past_the_line_after(1.0, (aw.RED, CIRCLE, ON)) < 0
    assert past_the_line_after(8.0, lamp) < 0
    assert past_the_line_after(4.0, (aw.GREEN, CIRCLE, ON)) > 1


def junction(set_back, degrees, tags):
    """Lane 1 leads by way of lane 2 to a fork: straight on is 3, and 4 turns right."""
    angles = np.linspace(0.0, math.radians(degrees), 12)
    turn = np.column_stack((50 + 12 * np.sin(angles), -12 * (1 - np.cos(angles))))
    lanes = (
        Lane(1, [(0, 0), (42, 0)], 3.5, 10.0, (2,)),
        Lane(2, [(42, 0), (50, 0)], 3.5, 10.0, (3, 4)),
        Lane(3, [(50, 0), (70, 0)], 3.5, 10.0, turn_direction=tags[0]),
        Lane(4, turn, 3.5, 10.0, turn_direction=tags[1]),
    )
    place = (1, 50 - set_back) if set_back > 8 else (2, 8 - set_back)
    return Road(lanes, (StopLine(*place, StopKind.SIGNAL, 9),))


def green_arrows_for(road, route):
    """Return the turns whose green arrow, under a red circle, lets a route go."""

    def light(arrow):
        message = aw.lights(0, 9, (aw.RED, CIRCLE, ON), (aw.GREEN, arrow, ON))
        return signals_for(groups_from_message(message), road, route)[0].light

    return [turn for turn, arrow in ARROWS.items() if light(arrow) == Light.GREEN]


@pytest.mark.parametrize("tags", [(0, -1), (None, None)], ids=["tagged", "untagged"])
@pytest.mark.parametrize("degrees", [25, 90])
@pytest.mark.parametrize("set_back", [0.5, 6.0, 10.0, 35.0])
def test_a_turn_obeys_its_own_arrow_wherever_its_line_is(set_back, degrees, tags):
    road = junction(set_back, degrees, tags)
    assert green_arrows_for(road, (1, 2, 3)) == [0]
    assert green_arrows_for(road, (1, 2, 4)) == [-1]
    assert green_arrows_for(road, (1, 2)) == []


def test_the_tag_outranks_the_shape():
    road = junction(0.5, 90, (1, 0))
    assert green_arrows_for(road, (1, 2, 3)) == [1]
    assert green_arrows_for(road, (1, 2, 4)) == [0]


def test_a_line_on_the_junction_lane_goes_by_that_lane():
    road = junction(0.5, 90, (0, -1))
    lanes = [dataclasses.replace(it, successors=(3,)) if it.id == 4 else it for it in road.lanes]
    road = Road(tuple(lanes), (StopLine(4, 0.5, StopKind.SIGNAL, 9),))
    assert green_arrows_for(road, (1, 2, 4, 3)) == [-1]


def test_the_vehicle_obeys_a_limit_and_a_comfortable_stop_and_drives_on(repository):
    run = Run(repository, TOWN, 4.0)
    for limit, speed in ((2.0, 2.0), (20.0, 4.17), (0.0, 0.0), (20.0, 4.17)):
        run.loop.send(velocity_limit=aw.velocity_limit(limit))
        run.drive(8.0)
        assert run.car.speed == pytest.approx(speed, abs=0.3 if speed else 0.0)
    assert np.diff(run.speeds).min() / STEP > -2.5
    assert Status.FALLBACK not in {it.status for it in run.loop.decisions}


@pytest.mark.parametrize("limit", [math.nan, -1.0])
def test_a_limit_that_makes_no_sense_stops_the_vehicle(repository, limit):
    run = Run(repository, TOWN, 4.0)
    run.loop.send(velocity_limit=aw.velocity_limit(limit))
    run.drive(0.1)
    assert run.loop.decisions[-1].reason.startswith("velocity_limit is refused")


def test_a_comfortable_stop_outranks_the_operator_until_it_is_withdrawn():
    limits = SpeedLimits()
    limits.request(aw.velocity_limit(0.0, 5, "stop"))
    limits.replace("default", aw.velocity_limit(3.0, 6))
    limits.withdraw(aw.withdrawal(4, "stop"))  # Of an earlier stop, and latched since.
    limits.withdraw(aw.withdrawal(7, "another"))
    assert limits.lowest == 0.0
    limits.withdraw(aw.withdrawal(8, "stop"))
    limits.request(aw.velocity_limit(0.0, 5, "stop"))
    assert limits.lowest == 3.0


def test_a_recorded_limit_is_replayed(tmp_path):
    with Recorder(tmp_path / "bag") as bag:
        for second, limit in enumerate((None, 3.0, None, 0.0), 1):
            made = {"ego": aw.odometry(second * SECOND, Car(10.0, 0.0, 0.0))}
            made["traffic"] = aw.objects(second * SECOND, [])
            if limit is not None:
                made = {"velocity_limit": aw.velocity_limit(limit), **made}
            for role, message in made.items():
                bag.write(aw.TOPICS[role], message, second * SECOND)
    with Bag(tmp_path / "bag") as bag:
        ticks = Recording(bag, {}, {"straight_lanes": 1, "rate": 1, **QUICK}).ticks()
        assert [it.snapshot.scene.mission.max_speed for it in ticks] == [None, 3.0, 3.0, 0.0]


class Meeting(Run):
    """With one other road user, who keeps its velocity."""

    def __init__(self, repository, place, velocity, size, label, **values):
        super().__init__(repository, TOWN, 0.0, **values)
        self.car.speed = min(self.loop.parameters.settings.max_speed, 13.9)
        self.place, self.velocity, self.size, self.label = np.array(place), velocity, size, label
        self.margins = []

    def step(self, stamp):
        self.place += np.multiply(self.velocity, STEP)
        (length, width), pose = self.size, (*self.place, math.atan2(*self.velocity[::-1]))
        shape = {"dimensions": {"x": length, "y": width}}
        self.items = [aw.tracked(*pose, 0.0, math.hypot(*self.velocity), self.label, shape)]
        if len(self.speeds) % 4 == 0:
            body = aw.outline(*pose, length / 2, length / 2, width)
            self.margins.append(emergency_margin(self.car, body, self.velocity))
        return super().step(stamp)


CYCLIST, CAR, PERSON = ((1.8, 0.6), 6), ((4.5, 1.8), 1), ((0.6, 0.6), 7)


@pytest.mark.parametrize(
    ("place", "velocity", "who"),
    [
        ((35.0, 0.0), (1.0, 0.0), CYCLIST),
        ((30.0, 0.0), (2.5, 0.0), CYCLIST),
        ((42.0, 0.0), (0.0, 0.0), CAR),
        *(((x, -32.0), (0.0, 8.0), CAR) for x in (30.0, 34.0, 38.0, 46.0)),
        ((34.0, -5.6), (0.0, 1.4), PERSON),
    ],
)
def test_the_preset_keeps_clear_of_the_emergency_brake(repository, place, velocity, who):
    run = Meeting(repository, place, velocity, *who)
    run.drive(6.0 if velocity[1] else 12.0)
    assert 0 < min(run.margins) < math.inf


def test_it_keeps_clear_of_a_cyclist_from_town_speed_too(repository):
    run = Meeting(repository, (85.0, 0.0), (4.0, 0.0), *CYCLIST, max_speed=13.9)
    run.drive(12.0)
    assert 0 < min(run.margins) < math.inf


def test_the_emergency_brake_fires_for_a_planner_that_does_not_know_it(repository):
    run = Meeting(repository, (34.0, -32.0), (0.0, 8.0), *CAR, stack="none")
    run.drive(6.0)
    assert min(run.margins) < 0


def test_what_passes_beside_or_behind_does_not_slow_the_vehicle(repository):
    places = (20.0, 3.5, math.pi, 10.0), (20.0, -2.5, 0.0, 0.0), (5.0, -9.0, math.pi / 2, 8.0)
    items = [aw.tracked(*it[:3], speed=it[3], number=n) for n, it in enumerate(places)]
    run = Run(repository, TOWN, 4.0, items)
    run.drive(0.1)
    assert run.loop.read().scene.mission.max_speed == 4.17
