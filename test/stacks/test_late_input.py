"""Drives on input that comes late or stops, and the stop that a FALLBACK makes."""

from collections import deque

import autoware_drive as aw
import numpy as np
import pytest
from autoware_run import Run
from autoware_vehicle import FRONT, STEP, Car
from offline import Loop

from risk_planner import Lane, Road, Status, StopKind, StopLine
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import SECOND

ROAD = straight_road(lanes=1, speed_limit=14.0)
DEFAULTS = {"max_speed": 14.0, "max_latency": 0.0}


class Following(Run):
    """Behind a leader that may brake. Each input comes `late[role]` after its stamp [s]."""

    def __init__(self, repository, gap, speed, late=None, braking=0.0, **values):
        super().__init__(repository, ROAD, 14.0, **DEFAULTS | values)
        self.leader = Car(self.car.x + FRONT + gap + 2.25, 0.0, 0.0, speed)
        self.late, self.braking, self.gaps = late or {}, braking, []
        self._under_way = {"ego": deque(), "traffic": deque()}

    def step(self, stamp):
        leader = self.leader
        leader.speed = max(leader.speed - self.braking * STEP, 0.0)
        leader.x += leader.speed * STEP
        self.items = [aw.tracked(leader.x, 0.0, 0.0, speed=leader.speed)]
        self.gaps.append(leader.x - 2.25 - self.car.x - FRONT)
        for role, message in super().step(stamp).items():
            self._under_way[role].append(message)
        queues = self._under_way.items()
        return {
            role: it.popleft() for role, it in queues if len(it) * STEP > self.late.get(role, 0)
        }


@pytest.mark.parametrize("late", [0.5, 2.0])
def test_late_odometry_and_objects_do_not_lead_into_a_parked_car(repository, late):
    run = Following(repository, 75.0, 0.0, {"ego": late, "traffic": late})
    run.drive(12.0)
    assert min(run.gaps) > 0.5
    statuses = {it.status for it in run.loop.decisions[25:]}
    assert (statuses == {Status.FALLBACK}) == (late > 1)


def test_late_objects_do_not_lead_into_a_leader_that_brakes(repository):
    run = Following(repository, 30.0, 14.0, {"traffic": 0.9})
    run.drive(8.0)
    run.braking = 8.0
    run.drive(6.0)
    assert min(run.gaps) > 0.0


def test_the_planner_is_told_of_the_present_and_the_plan_counts_from_the_stamp():
    loop = Loop(road=ROAD, traffic_type="autoware-tracked", actuation_delay=0.2)
    loop.shares_clock, stamp = True, loop.now - 6 * SECOND // 10
    parked = aw.tracked(70.0, 0.0, 0.0)
    loop.send(
        ego=aw.odometry(stamp, Car(10.0, 0.0, 0.0, 10.0)), traffic=aw.objects(stamp, [parked])
    )
    loop.tick()
    (decision,), rows = loop.decisions, np.array(loop.decisions[0].trajectory)
    assert decision.stamp == stamp / SECOND
    assert rows[[0, 7], 1] == pytest.approx((10.0, 17.0))
    assert rows[7, 4] == pytest.approx(10.0)
    assert 10.0 + decision.stop_within + 2.5 == pytest.approx(70.0 - 2.25 - 1.5, abs=0.2)


@pytest.mark.parametrize("silent", [("traffic",), ("ego",), ("ego", "traffic")])
def test_a_fallback_stops_short_of_a_leader_that_brakes_unseen(repository, silent):
    run = Following(repository, 30.0, 14.0, fallback_deceleration=1.0, input_timeout=0.3)
    run.drive(2.0)
    run.silent, run.braking = silent, 8.0
    run.drive(7.0)
    assert run.loop.decisions[-1].status == Status.FALLBACK
    assert run.car.speed == 0
    assert min(run.gaps) > 0.0


def test_a_gentle_fallback_deceleration_holds_on_a_clear_road(repository):
    run = Run(repository, ROAD, 4.0, fallback_deceleration=1.0)
    run.drive(1.0)
    run.silent = ("traffic",)
    run.drive(7.0)
    assert run.car.speed == 0
    assert np.diff(run.speeds).min() / STEP > -1.5


def drive_blind(jump, with_objects=False):
    """Towards a parked car; then localisation jumps. Return the stop and the ego's last place."""
    loop = Loop(road=ROAD, traffic_type="autoware-tracked", input_timeout=0.25, actuation_delay=0.2)
    for step in range(8):
        loop.now += SECOND // 10
        x, y = np.add((10.0 + step, 0.0), jump if step >= 6 else 0.0)
        loop.send(ego=aw.odometry(loop.now, Car(x, y, 0.0, 10.0)))
        if step < 2 or with_objects:
            loop.send(traffic=aw.objects(loop.now, [aw.tracked(42.0, 0.0, 0.0)]))
        made = loop.tick()
    return loop.decisions, made["trajectory"], (x, y)


@pytest.mark.parametrize("jump", [(0.0, 0.0), (-8.0, 0.0), (8.0, 0.0), (0.0, 5.0)])
def test_a_fallback_stops_as_far_from_the_vehicle_whatever_localisation_does(jump):
    decisions, autowares, (x, y) = drive_blind(jump)
    stop, rows = decisions[-1], np.array(decisions[-1].trajectory)
    assert stop.status == Status.FALLBACK
    assert rows[0, 1:3] == pytest.approx((x, y))
    assert rows[-1, 2] == pytest.approx(y, abs=0.05)
    assert rows[-1, 4] == 0
    room = 42.0 - 2.25 - 17.0 - 2.5
    assert rows[-1, 1] - x < room
    assert stop.stop_within == pytest.approx(room - 1.5, abs=0.2)
    halt = next(it.pose.position for it in autowares.points if it.longitudinal_velocity_mps == 0)
    assert 0 < halt.x - x < room
    assert halt.y == pytest.approx(y, abs=0.05)


def test_a_jump_off_the_map_still_gives_a_stop():
    decisions, _, (x, y) = drive_blind((0.0, 300.0), with_objects=True)
    assert "off the map" in decisions[6].reason
    rows = np.array(decisions[6].trajectory)
    assert rows[0, 1:3] == pytest.approx((x - 1.0, y))
    assert rows[-1, 4] == 0


def test_a_red_light_is_remembered_through_a_jump(repository):
    lane = Lane(0, [(0, 0), (200, 0)], 3.5, 10.0)
    run = Run(
        repository, Road((lane,), (StopLine(0, 30.0, StopKind.SIGNAL, 9),)), 0.0, station=25.5
    )
    run.loop.send(signals=aw.lights(run.loop.now, 9, (aw.RED, 1, 2)))
    run.drive(2.0)
    run.car.x -= 1.5
    run.drive(8.0)
    assert run.car.x + FRONT < 30.0


def test_a_new_episode_in_lockstep_owes_nothing_to_the_last():
    road = Road((Lane(0, [(0, 0), (200, 0)], 3.5, 10.0),), (StopLine(0, 30.0, StopKind.SIGNAL, 9),))
    loop = Loop(
        road=road, trigger="input", traffic_type="autoware-tracked", signals_type="autoware"
    )
    for lamps in ([], [(aw.RED, 1, 2)], []):
        loop.now += 10 * SECOND
        loop.send(ego=aw.odometry(loop.now, Car(20.0, 0.0, 0.0)), traffic=aw.objects(loop.now, []))
        loop.send(signals=aw.lights(loop.now, 9, *lamps))
        loop.tick()
    first, _, last = loop.decisions
    assert (last.trajectory, last.reason) == (first.trajectory, first.reason)
