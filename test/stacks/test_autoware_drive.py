"""Whole drives of a vehicle that follows Autoware's Trajectory."""

import importlib.util
import math

import autoware_drive as aw
import numpy as np
import pytest
import shapely
from autoware_run import Run
from hypothesis import given
from hypothesis import strategies as st
from offline import QUICK, Loop, parameters_of

from risk_eval.cli import main
from risk_planner import Ego, Lane, Road, Status
from risk_planner.maps import straight_road
from risk_planner.ros.autoware.course import from_odometry
from risk_planner.ros.inputs.odometry import Fix

OFF, LEFT, RIGHT = 1, 2, 3
HAZARD_ON = 2
FAST = {"max_speed": 25.0, "sensor_range": 200.0}


def assert_driven_well(drive):
    assert drive.has_arrived, drive.miss
    assert drive.violations == {}
    assert 0 < drive.gap_at_red < 3
    assert drive.clearance > 0.5
    assert drive.emergency_margin > 0
    assert 0 < drive.off_centre < 0.4
    assert drive.heights == {aw.HEIGHT}
    assert set(drive.commands["turn_indicators"]) == {OFF, LEFT, RIGHT}
    assert set(drive.commands["hazard_lights"]) == {OFF}


def test_a_light_a_parked_car_and_a_goal(shared_data, tmp_path):
    drive = aw.Drive(shared_data / aw.MAP)
    loop = Loop(parameters_of(aw.node_arguments(shared_data / aw.MAP, tmp_path)))
    loop.send(route=aw.route(aw.SEGMENTS, drive.goal))
    loop.run(drive.step, drive.hear, 70.0, lambda: drive.has_arrived)
    assert_driven_well(drive)


@pytest.mark.skipif(
    not all(map(importlib.util.find_spec, aw.PACKAGES)),
    reason=f"needs {', '.join(aw.PACKAGES)}, which have no wheels",
)
def test_the_same_on_dds_and_again_from_its_bag(shared_data, tmp_path, start, ros_domain, capsys):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    drive, bag = aw.Drive(shared_data / aw.MAP), tmp_path / "bag"
    arguments = aw.node_arguments(shared_data / aw.MAP, tmp_path, record=bag, **QUICK)
    planner = start(*aw.node_command(arguments))
    planner.wait_for("active")
    context = rclpy.Context()
    context.init(args=[], domain_id=ros_domain)
    node, executor = (
        rclpy.create_node("vehicle", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)
    try:
        aw.run_on_dds(drive, node, executor)
    finally:
        planner.interrupt()
        node.destroy_node()
        context.shutdown()
    assert planner.wait() == 0
    assert_driven_well(drive)
    (tmp_path / "lanelet2_map.osm").unlink()
    assert main(["replay", str(bag), "--exact"]) == 0, capsys.readouterr()


def bend(radius=30.0, speed_limit=6.0):
    angles = np.linspace(0.0, 5.0, 150)
    centre = radius * np.column_stack((np.cos(angles), np.sin(angles)))
    return Road((Lane(0, centre, 3.5, speed_limit),))


@pytest.mark.parametrize("silent", [("traffic",), ("ego",), ("ego", "traffic")])
def test_a_fallback_stops_along_the_lane_and_the_drive_resumes(repository, silent):
    run = Run(repository, bend(speed_limit=4.5), 4.5, max_speed=4.5)
    run.drive(2.0)
    run.silent = silent
    run.drive(1.3)
    assert run.loop.decisions[-1].status == Status.FALLBACK
    stop = run.stops[-1]
    run.drive(3.0)
    assert run.car.speed == 0
    assert math.dist(stop, (run.car.x, run.car.y)) < 1.0
    assert math.hypot(run.car.x, run.car.y) == pytest.approx(30.0, abs=0.3)
    assert (run.hazard[0], run.hazard[-1]) == (OFF, HAZARD_ON)
    run.silent = ()
    run.drive(2.5)
    assert run.car.speed > 1.0
    assert run.hazard[-1] == OFF


@given(st.floats(-5, 150), st.floats(-9, 9), st.floats(-2, 4), st.floats(0, 20), st.floats(0.1, 9))
def test_any_odometry_gives_a_course_to_a_stop(speed, yaw_rate, offset, after, deceleration):
    fix = Fix(0, Ego(5e4, 5e4, 3.1, speed), yaw_rate)
    course = from_odometry(fix.ego, yaw_rate, fix.slip(offset), offset, 2.5)
    for table in (course.points(), course.stopping(after, deceleration).points()):
        stations, speeds = table[:, 0], table[:, 5]
        assert np.isfinite(table).all()
        assert np.diff(stations).min() > 0.1
        assert np.diff(speeds).max() < 1e-9
        assert speeds[-1] == 0


def test_the_trajectory_carries_the_centre_along_the_plan(repository):
    run = Run(repository, bend(radius=15.0, speed_limit=4.0), 4.0)
    run.drive(2.975)
    track, plan = run.car.track, np.array(run.loop.decisions[-1].trajectory)
    centre = np.column_stack(
        (track.x + 1.345 * np.cos(track.yaw), track.y + 1.345 * np.sin(track.yaw))
    )
    assert shapely.distance(shapely.LineString(centre), shapely.points(plan[:, 1:3])).max() < 0.1
    sideways = np.arctan2(np.diff(track.y), np.diff(track.x)) - (track.yaw[1:] + track.yaw[:-1]) / 2
    assert np.abs(np.sin(sideways)).max() < 0.01


def test_with_no_route_the_vehicle_stands_without_hazard_lights(repository):
    run = Run(repository, straight_road(lanes=1), 0.0)
    run.loop.inputs.streams["route"].newest = None
    run.drive(1.0)
    assert run.loop.decisions[-1].reason == "no route message has been received"
    assert run.car.track.speed.max() == 0
    assert set(run.hazard) == {OFF}


def test_a_hedge_outside_a_bend_does_not_stop_the_car(repository):
    angles = np.linspace(0.6, 0.6 + 15 / 33.25, 10)
    corners = [(r * math.cos(a), r * math.sin(a)) for r in (33.25, 33.75) for a in angles]
    points = [{"x": x, "y": y} for x, y in corners[:10] + corners[:9:-1]]
    hedge = aw.tracked(0.0, 0.0, 0.0, label=0, shape={"type": 2, "footprint": {"points": points}})
    run = Run(repository, bend(), 6.0, [hedge], station=3.0, max_speed=6.0)
    run.drive(6.0)
    assert min(run.speeds) > 5.0


@pytest.mark.parametrize(("gap", "is_certified"), [(55.0, False), (130.0, True)])
def test_only_braking_that_the_stack_delivers_is_certified(repository, gap, is_certified):
    parked = aw.tracked(10 + 3.79 + gap + 2.25, 0, 0)
    run = Run(repository, straight_road(lanes=1), 25.0, [parked], **FAST)
    run.loop.parameters = run.loop.parameters.updated({"rollout_budget": 2000})
    run.drive(0.025)
    assert (run.loop.decisions[0].status == Status.CERTIFIED) == is_certified


def test_it_stops_in_time_from_the_top_speed(repository):
    road = straight_road(lanes=1, speed_limit=25.0)
    run = Run(repository, road, 25.0, [aw.tracked(10 + 3.79 + 100 + 2.25, 0, 0)], **FAST)
    run.drive(9.0)
    assert min(run.speeds) < 0.5
    assert run.car.x < 10 + 100 - 0.5
