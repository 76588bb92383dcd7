import dataclasses
from types import SimpleNamespace

import pytest

from risk_planner import (
    Action,
    Decision,
    Light,
    Planner,
    PlannerConfig,
    Road,
    Status,
    StopKind,
    StopLine,
)
from risk_planner.decision import NO_LANE
from risk_planner.maps import lanes_at
from sim_bridge import Options, VehicleDescription, drive_episode
from sim_bridge.episode import Episode
from sim_bridge.recorded import RecordingSimulator, load_scenario
from sim_bridge.recorded.signals import TrafficLight


def holding(speed):
    return lambda scene: Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, speed, scene.time)


def drive_recorded(recording, car, plan, algorithm, tracked=False):
    options = Options(VehicleDescription.of({"follows_trajectory": tracked}))
    simulator = RecordingSimulator(recording, options=options)
    driver = SimpleNamespace(prepare=lambda road: None, plan=plan)
    episode = drive_episode(simulator, Episode(recording.name, algorithm, car), driver)
    return episode, SimpleNamespace(**simulator.outcome())


def test_driving_as_recorded_makes_the_recorded_progress(scenario_file):
    episode, progress = drive_recorded(load_scenario(scenario_file), 21, holding(10), "steady")
    assert (episode.seed, episode.steps, len(episode.statuses)) == (21, 4, 40)
    assert not (episode.crashed or episode.struck_from_behind or episode.off_road)
    assert (progress.distance, progress.recorded_distance) == pytest.approx((40, 40))


def test_the_car_behind_brakes_for_the_ego_and_the_lost_progress_shows(scenario_file):
    text = scenario_file.read_text()
    for k in range(21):  # The car behind now follows closely, at the same speed.
        text = text.replace(f"<point><x>{10 + 2 * k}</x>", f"<point><x>{30.0 + 3 * k}</x>")
    scenario_file.write_text(text)
    episode, progress = drive_recorded(load_scenario(scenario_file), 22, holding(0), "stop")
    assert not (episode.struck_from_behind or episode.crashed)
    assert progress.distance < 0.5 * progress.recorded_distance


@pytest.mark.parametrize(("green_for", "run"), [(1.0, 1), (3.5, 0)])
def test_a_recorded_light_changes_during_the_drive_and_running_it_counts(
    scenario_file, green_for, run
):
    recording = load_scenario(scenario_file)
    at = recording.tracks[21].states[25]
    lane = lanes_at(recording.road, at.x, at.y)[0]
    line = StopLine(lane.id, lane.project(at.x, at.y)[0], StopKind.SIGNAL, 5)
    light = TrafficLight(5, ((Light.GREEN, green_for), (Light.RED, 60.0)))
    lit = dataclasses.replace(recording, road=Road(recording.road.lanes, (line,)), lights=(light,))
    assert drive_recorded(lit, 21, holding(10), "steady")[1].red_lights_run == run


@pytest.mark.parametrize("tracked", [False, True], ids=["lane", "trajectory"])
@pytest.mark.parametrize("name", ["USA_US101-3_3_T-1", "USA_US101-4_1_T-1"])
def test_on_us_101_the_planner_causes_no_collision_and_keeps_up(public_scenarios, name, tracked):
    recording = load_scenario(public_scenarios / f"{name}.xml")
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=256))
    results = []
    for car in recording.egos():
        planner.reset()
        results.append(drive_recorded(recording, car, planner.plan, "w-mcts", tracked))
    episodes, progress = zip(*results, strict=True)
    statuses = [status for episode in episodes for status in episode.statuses]
    assert [episode.seed for episode in episodes if episode.crashed or episode.off_road] == []
    assert statuses.count("FALLBACK") < 0.05 * len(statuses)
    assert sum(p.distance for p in progress) >= 0.9 * sum(p.recorded_distance for p in progress)
