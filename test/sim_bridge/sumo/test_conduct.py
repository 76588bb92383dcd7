"""Scripted drivers who do wrong: what SUMO's traffic does about it, and what is recorded."""

import itertools
import math

import pytest

from risk_planner import Action, Decision, Status
from risk_planner.decision import NO_LANE
from sim_bridge import drive_episode
from sim_bridge.episode import HARD_BRAKING, Episode
from sim_bridge.geometry import relative

libsumo = pytest.importorskip("libsumo", reason="needs the sumo extra")

from sim_bridge.sumo import layouts  # noqa: E402
from sim_bridge.sumo.observation import bumper, speed_of  # noqa: E402
from sim_bridge.sumo.session import EGO  # noqa: E402


class Script:
    def __init__(self, plan):
        self.plan = plan

    def prepare(self, road):
        pass


def targets(scene, speed, lane=NO_LANE, **others):
    return Decision(Action.IDLE, Status.UNCERTIFIED, lane, speed, scene.time, **others)


def drive(simulator, plan, seed=0):
    return drive_episode(simulator, Episode("", "script", seed), Script(plan))


def halting_at(y):
    """Drives north, and stops with its bumper at `y`."""
    return lambda scene: targets(scene, min(max(0.4 * (y - bumper(scene.ego)[1]), 0.0), 10.0))


@pytest.fixture
def two_lanes(tmp_path):
    """A straight road on which `traffic` can be added by hand. Only its left lane goes on."""
    nodes = [layouts.element("node", id=i, x=x, y=0) for i, x in enumerate((0, 1500, 1800))]
    edges = [
        layouts.element("edge", id="a", from_=0, to=1, numLanes=2, speed=25),
        layouts.element("edge", id="b", from_=1, to=2, speed=25),
    ]
    link = layouts.element("connection", from_="a", to="b", fromLane=1, toLane=0)
    layouts.assemble(tmp_path, nodes, edges, [link])
    (tmp_path / "r.xml").write_text(
        '<routes><vType id="steady" sigma="0" speedDev="0" lcKeepRight="0" lcSpeedGain="0"/>'
        '<route id="ego" edges="a b"/></routes>'
    )
    path = tmp_path / "road.sumocfg"
    path.write_text('<configuration><n v="net.xml"/><r v="r.xml"/></configuration>')
    return str(path)


def with_a_car_behind_on_the_left(simulator, gap, plan, speed=20.0):
    """Returns the episode, and that car's speeds."""
    speeds = []

    def script(scene):
        if scene.time == 6:
            behind = str(scene.ego.x - scene.ego.length / 2 - gap)
            libsumo.vehicle.add("car", "ego", "steady", "now", "1", behind, str(speed))
            libsumo.vehicle.setMaxSpeed("car", speed)
        speeds.extend(map(speed_of, scene.vehicles))
        return plan(scene) if scene.time > 6.5 else targets(scene, 20.0)

    episode = Episode("", "script", 0)
    simulator.reset(episode)
    while simulator.sense().time < 14 and not simulator.step(script(simulator.sense())):
        pass
    return episode, speeds


def test_sumo_sees_the_ego_where_it_is_with_its_indicator(opened):
    def plan(scene):
        if scene.time:
            assert math.dist(libsumo.vehicle.getPosition(EGO), bumper(scene.ego)) < 0.3
            assert libsumo.vehicle.getSpeed(EGO) == pytest.approx(scene.ego.speed)
            assert libsumo.vehicle.getLaneID(EGO)
            assert libsumo.vehicle.getSignals(EGO) == 0b10
        return targets(scene, 6.0, indicator=1)

    assert drive(opened("sumo-roundabout"), plan, seed=2).conduct.distance > 100


def test_the_ego_tracks_a_trajectory_off_the_lanes_centre(opened, two_lanes):
    def plan(scene):
        ego = scene.ego
        rows = [(i / 10, ego.x + ego.speed * i / 10, -4.2, 0, ego.speed, 0, 0) for i in range(30)]
        return targets(scene, 0.0, trajectory=tuple(rows))

    simulator = opened(two_lanes)
    with_a_car_behind_on_the_left(simulator, 80, plan)
    assert simulator.sense().ego.y == pytest.approx(-4.2, abs=0.1)
    assert simulator.speed == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(("indicator", "gives_room"), [(1, True), (0, False), (-1, False)])
def test_a_driver_gently_makes_room_for_a_lane_change_that_is_needed_and_indicated(
    opened, two_lanes, indicator, gives_room
):
    _, speeds = with_a_car_behind_on_the_left(
        opened(two_lanes), 5, lambda scene: targets(scene, 20.0, indicator=indicator)
    )
    assert (min(speeds) < 19) == gives_room
    assert max(a - b for a, b in itertools.pairwise(speeds)) < 0.16


def test_drivers_notice_an_ego_that_is_partly_in_their_lane(opened, two_lanes):
    def straddle(scene):
        ego = scene.ego
        rows = [(i / 10, ego.x + ego.speed * i / 10, -3.5, 0, ego.speed, 0, 0) for i in range(30)]
        return targets(scene, 0.0, trajectory=tuple(rows))

    episode, speeds = with_a_car_behind_on_the_left(opened(two_lanes), 35, straddle, speed=25.0)
    assert min(speeds) < 22 and not episode.crashed


def test_cutting_in_forces_a_driver_to_brake_and_leaving_room_does_not(opened, two_lanes):
    def change_lane(scene):
        return targets(scene, 20.0, scene.mission.route[1])

    close, _ = with_a_car_behind_on_the_left(opened(two_lanes), 18, change_lane, speed=25.0)
    far, _ = with_a_car_behind_on_the_left(opened(two_lanes), 110, change_lane, speed=25.0)
    assert close.conduct.forced_braking > HARD_BRAKING > far.conduct.forced_braking
    assert (far.conduct.lane_changes, far.conduct.lane_changes_taken_back) == (1, 0)


def test_dithering_is_counted(opened, two_lanes):
    def dither(scene):
        lane = scene.mission.route[7 < scene.time < 8]
        return targets(scene, 15.0 if 9.05 < scene.time < 9.25 else 20.0, lane)

    conduct = with_a_car_behind_on_the_left(opened(two_lanes), 110, dither)[0].conduct
    assert (conduct.lane_changes, conduct.lane_changes_taken_back) == (2, 1)
    assert conduct.speed_jumps == 1


def test_stopping_dead_on_a_ramp_is_hard_braking_a_stop_and_in_the_end_a_deadlock(opened):
    simulator = opened("sumo-merge-dense")
    episode = drive(simulator, lambda scene: targets(scene, 0.0))
    conduct, scene = episode.conduct, simulator.sense()
    assert (conduct.hardest_braking, conduct.motorway_stops, conduct.deadlocked) == (7, 1, True)
    assert not (episode.crashed or conduct.struck or conduct.forced_braking)
    assert any(speed_of(car) < 0.1 and relative(scene.ego, car)[0] < 0 for car in scene.vehicles)
    assert "DEADLOCKED" in episode.describe()


def test_waiting_for_traffic_is_no_deadlock_but_blocking_it_is(opened, users_scenario):
    routes = (
        '<route id="ego" edges="south-in west-out"/>'
        '<flow id="e" from="east-in" to="west-out" period="4"/>'
        '<flow id="w" from="west-in" to="east-out" period="9"/>'
    )
    simulator = opened(users_scenario(routes=routes))
    waiting, blocking = drive(simulator, halting_at(-12.0)), drive(simulator, halting_at(-3.5))
    assert (waiting.conduct.deadlocked, waiting.conduct.forced_braking) == (False, 0)
    assert "out of time" in waiting.describe()
    assert blocking.conduct.deadlocked


def test_pulling_out_before_cars_with_priority_is_the_egos_fault(opened, users_scenario):
    routes = (
        '<route id="ego" edges="south-in north-out"/>'
        '<flow id="w" from="west-in" to="east-out" period="3" departSpeed="max"/>'
    )
    simulator = opened(users_scenario(routes=routes))
    episodes = [drive(simulator, lambda scene: targets(scene, 8.0), seed) for seed in range(4)]
    assert any(episode.conduct.forced_braking > HARD_BRAKING for episode in episodes)
    assert not any(episode.conduct.struck for episode in episodes)


def test_a_red_light_is_run_only_if_it_is_red_as_the_line_is_crossed(opened, users_scenario):
    simulator = opened(
        users_scenario("traffic_light", '<route id="ego" edges="south-in north-out"/>')
    )

    def run(before, after):
        def plan(scene):
            state = before if bumper(scene.ego)[1] < -9 else after
            libsumo.trafficlight.setRedYellowGreenState("middle", state * 20)
            return targets(scene, 10.0)

        return drive(simulator, plan).conduct.red_lights_run

    assert (run("r", "r"), run("y", "r"), run("G", "G")) == (1, 0, 0)


def test_how_a_heedless_drive_ends(opened, two_lanes):
    ended = drive(opened(two_lanes), lambda scene: targets(scene, 30.0))
    # Its lane ends at a paved junction, and a frame is 3 m, so either verdict may come first.
    assert (ended.off_road or ended.conduct.lost_route) and not ended.arrived
    assert ended.conduct.distance < 1500
    missed = drive(opened("sumo-exit"), lambda scene: targets(scene, 27.0))
    assert missed.conduct.lost_route and not (missed.arrived or missed.off_road)
    rammed = drive(opened("sumo-motorway-dense"), lambda scene: targets(scene, 45.0))
    assert (rammed.crashed, rammed.costs[-1]) == (True, 1)
    assert not rammed.conduct.struck
