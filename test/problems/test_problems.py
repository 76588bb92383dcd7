"""Planning problems: the verdict, what the planner is told, and the solution."""

import itertools
import math

import numpy as np
import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import Options, VehicleDescription, drive_episode
from sim_bridge.episode import Episode
from sim_bridge.simulator import NothingToDriveError, SimulatorError

pytest.importorskip("commonroad", reason="needs the commonroad extra")
from sim_bridge.problems.simulator import ProblemSimulator

PARKED = "<x>100</x><y>1.75</y>"
START = "<x>10</x><y>1.75</y>"
NOTHING_PARKED = PARKED, "<x>100</x><y>20</y>"


def window(name, low, high):
    ends = f"<intervalStart>{low}</intervalStart><intervalEnd>{high}</intervalEnd>"
    return f"<{name}>{ends}</{name}>"


def box(x, y=1.75):
    size = "<length>6</length><width>3</width><orientation>0</orientation>"
    return (
        f"<position><rectangle>{size}<center><x>{x}</x><y>{y}</y></center></rectangle></position>"
    )


def follower(speed):
    """A car that starts 7 m behind the ego, and keeps its speed."""
    first, *later = (
        f"<position><point><x>{3 + speed * step / 5}</x><y>1.75</y></point></position>"
        f"<orientation><exact>0</exact></orientation><time><exact>{step}</exact></time>"
        f"<velocity><exact>{speed}</exact></velocity>"
        for step in range(20)
    )
    return "<planningProblem", (
        '<dynamicObstacle id="12"><type>car</type><shape><rectangle><length>4</length>'
        f"<width>2</width></rectangle></shape><initialState>{first}</initialState><trajectory>"
        f"{''.join(f'<state>{state}</state>' for state in later)}</trajectory></dynamicObstacle>"
        "<planningProblem"
    )


def drive(path, algorithm="idle"):
    simulator, planner = ProblemSimulator(path), None
    if algorithm != "idle":
        planner = Planner(PlannerConfig(algorithm=algorithm, time_budget=0, rollout_budget=50))
    episode = drive_episode(simulator, Episode(path.stem, algorithm, simulator.seeds[0]), planner)
    outcome = simulator.outcome()["problem"]
    assert episode.off_road == (outcome["verdict"] == "off the road")
    assert episode.arrived == (outcome["verdict"] == "solved") == (not simulator.faults())
    return outcome, simulator.drive.scenes


@pytest.mark.parametrize(
    ("goal", "changes", "verdict", "last_step"),
    [
        (window("time", 10, 10), [], "solved", 10),
        (box(58) + window("time", 15, 25), [], "solved", 19),
        (box(58) + window("time", 23, 25), [], "goal missed", 25),
        (box(58) + window("time", 15, 25) + window("velocity", 5, 10), [], "goal missed", 25),
        (box(58) + window("time", 15, 25) + window("orientation", 1, 2), [], "goal missed", 25),
        (window("time", 50, 50), [], "collision", 36),
        (window("time", 90, 90), [NOTHING_PARKED], "off the road", 79),
        (window("time", 10, 10), [(START, "<x>10</x><y>0.7</y>")], "off the road", 1),
    ],
)
def test_the_first_verdict_ends_the_drive(problem_file, goal, changes, verdict, last_step):
    outcome, _ = drive(problem_file(goal, *changes))
    assert (outcome["verdict"], len(outcome["states"]) - 1) == (verdict, last_step)


def test_being_hit_from_behind_fails_too(problem_file):
    outcome, _ = drive(problem_file(window("time", 15, 15), follower(16)))
    assert (outcome["verdict"], outcome["from_behind"]) == ("collision", True)


def test_the_mission_does_not_depend_on_the_others(problem_file):
    alone, followed = (drive(problem_file(None, *more))[1] for more in ([], [follower(11)]))
    assert [scene.mission for scene in alone] == [scene.mission for scene in followed]
    assert alone[0].mission.route == (1, 2)


@pytest.mark.parametrize("time_step", [0.04, 0.1, 0.25])
def test_states_fall_on_the_scenarios_own_steps(problem_file, time_step):
    step = 'timeStepSize="0.2"', f'timeStepSize="{time_step}"'
    later = "<exact>0</exact></time><velocity>", "<exact>4</exact></time><velocity>"
    outcome, _ = drive(problem_file(window("time", 14, 14), step, later))
    assert (outcome["verdict"], outcome["first_step"]) == ("solved", 4)
    assert np.array(outcome["states"])[:11, 0] == pytest.approx(10 + 12 * time_step * np.arange(11))


@pytest.mark.parametrize(
    ("goal", "changes"),
    [
        pytest.param(None, [], id="a box in the next lane"),
        pytest.param(box(60) + window("time", 40, 42), [], id="too early at its own speed"),
        pytest.param(box(60) + window("time", 10, 60) + window("velocity", 0, 3), [], id="slowly"),
        pytest.param(window("time", 25, 25) + window("velocity", 2, 6), [], id="only a speed"),
        pytest.param(
            window("time", 30, 30), [(START, "<x>150</x><y>1.75</y>")], id="near the map's edge"
        ),
    ],
)
def test_the_mission_leads_the_planner_to_a_goal_that_idle_misses(problem_file, goal, changes):
    path = problem_file(goal, *changes)
    assert drive(path)[0]["verdict"] != "solved"
    assert drive(path, "w-mcts")[0]["verdict"] == "solved"


def test_with_no_route_the_ego_follows_the_road(problem_file):
    outcome, scenes = drive(problem_file(box(2) + window("time", 5, 5)))
    assert (outcome["verdict"], scenes[0].mission.route) == ("goal missed", ())


def test_the_states_obey_commonroads_single_track_model(problem_file):
    from scipy.integrate import odeint
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
    from vehiclemodels.vehicle_dynamics_ks import vehicle_dynamics_ks

    car = parameters_vehicle2()
    states = drive(problem_file(), "w-mcts")[0]["states"]
    at_axle = [
        np.array([x - car.b * math.cos(yaw), y - car.b * math.sin(yaw), steering, speed, yaw])
        for x, y, yaw, speed, steering in states
    ]
    assert np.ptp([state[1] for state in at_axle]) > 2
    for before, after in itertools.pairwise(at_axle):
        inputs = (after - before)[2:4] / 0.2
        reached = odeint(
            lambda x, _, u: vehicle_dynamics_ks(x, u, car), before, [0, 0.2], (inputs,)
        )
        assert reached[1] == pytest.approx(after, abs=0.02)


def test_what_cannot_be_driven_is_refused(problem_file, repository):
    with pytest.raises(NothingToDriveError, match="no planning problem"):
        ProblemSimulator(repository / "docs" / "examples" / "two_lanes.xml")
    with pytest.raises(NothingToDriveError, match="does not start along a lane"):
        ProblemSimulator(problem_file(None, (START, "<x>10</x><y>50</y>")))
    with pytest.raises(SimulatorError, match="must end within 3600 s"):
        ProblemSimulator(problem_file(window("time", 0, 10**6)))
    with pytest.raises(SimulatorError, match="ego_length cannot be set"):
        bus = VehicleDescription.of({"ego_length": 12.0})
        ProblemSimulator(problem_file(), options=Options(bus))
    with pytest.raises(SimulatorError, match="has no problem 3; it has 21"):
        ProblemSimulator(problem_file()).reset(Episode("", "idle", 3))


def test_lanelets_that_touch_are_joined(shared_data):
    _, scenes = drive(shared_data / "problems" / "RUS_Bicycle-12_1_T-1.xml")
    assert scenes[0].mission.route == (6, 4)


def test_an_obstacle_that_is_predicted_as_a_set_stays_in_view(shared_data):
    _, scenes = drive(shared_data / "problems" / "USA_US101-3_2_S-1.xml")
    assert len(scenes[-1].vehicles) == len(scenes[0].vehicles) > 0
