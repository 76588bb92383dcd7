"""The worlds of the simulated vehicle in a campaign."""

import contextlib
import math

import pytest
from matplotlib.image import imread

from risk_eval.bench import report
from risk_eval.bench.campaign import Campaign
from risk_eval.bench.metrics import errands
from risk_eval.bench.metrics.tables import tables
from risk_eval.bench.scenario_files import prepare_scenario
from sim_bridge import Options, VehicleDescription, open_simulator
from sim_bridge.episode import Conduct, Episode

BUDGET = "--set time_budget=0 rollout_budget=32 --workers 1"


@pytest.fixture
def street(tmp_path):
    """`street(name, length)` writes a map of one lanelet."""

    def write(name, length=60):
        corners = [(0, 3.5), (length, 3.5), (0, 0), (length, 0)]
        nodes = "".join(
            f'<node id="{i}" lat="" lon="">'
            f'<tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/></node>'
            for i, (x, y) in enumerate(corners, 1)
        )
        path = tmp_path / f"{name}.osm"
        path.write_text(
            f'<osm>{nodes}<way id="5"><nd ref="1"/><nd ref="2"/></way>'
            '<way id="6"><nd ref="3"/><nd ref="4"/></way><relation id="7">'
            '<member type="way" ref="5" role="left"/><member type="way" ref="6" role="right"/>'
            '<tag k="type" v="lanelet"/><tag k="subtype" v="road"/></relation></osm>'
        )
        return path

    return write


def test_errands_are_totalled_over_maps_stored_and_drawn(bench, street, tmp_path):
    options = "--algorithm idle --seeds 1-2 --workers 1 --scenario"
    maps = street("a|b $x$"), street("long", 500), street("yard", 20)
    first = bench(options, *maps)
    assert [row["scenario"] for row in first["rows"]] == ["a|b $x$", "long", "all maps"]
    total = first["rows"][-1]
    assert (total["episodes"], total["arrivals"]) == (4, 0)
    assert total["errands"]["faults"]["not_arrived"] == 4
    tracked = [
        {"errand": first["episodes"][0]["errand"] | {"driven": driven, "off_track": off_track}}
        for driven, off_track in ((90.0, 0.0), (10.0, 5.0))
    ]
    assert errands.metrics(tracked)["errands"]["on_track"] == pytest.approx(0.95)
    assert {episode["errand"]["ending"] for episode in first["episodes"]} == {"stuck"}
    assert "trace" not in first["episodes"][0]
    assert r"a\|b \$x\$" in first["out"]
    assert "yard.osm: no route" in first["skipped"][0]

    again = bench(options, maps[0], "--figures", tmp_path / "figures")
    assert "0 to run" in again["err"]
    drawings = sorted((tmp_path / "figures").iterdir())
    assert [path.name for path in drawings] == ["a_b__x_-idle-1.png", "a_b__x_-idle-2.png"]
    assert imread(drawings[0]).std() > 0


def test_both_controllers_start_the_same_errand(bench, street):
    result = bench(f"--controller lane trajectory --seeds 3 {BUDGET} --scenario", street("a"))
    lane, tracked = result["episodes"]
    assert [row["conditions"]["controller"] for row in result["rows"]] == ["lane", "trajectory"]
    assert lane["errand"]["start"] == tracked["errand"]["start"]
    assert lane["errand"]["goal"] != tracked["errand"]["goal"]
    assert min(lane["mean_speed"], tracked["mean_speed"]) > 1


@pytest.mark.parametrize(
    ("lengths", "options", "cause"),
    [
        ([20], "", "no route of 30 to 400 m"),
        ([20, 21], "", "none of the 2 scenarios"),
        ([60], "--algorithm idm", "does not apply"),
        ([60], "--stress noise", "which has no objects"),
        ([60], "--trip-length 0", "must be over 0"),
        ([60], "--time-limit nan", "must be over 0"),
        ([], "--scenario hazards --time-limit 5", "fixed length"),
        ([], "--scenario merge --trip-length 50", "trip_length does not apply"),
        ([60], "--controller trajectroy", "did you mean 'trajectory'"),
        ([60], "--scenario absent.osm", "absent.osm"),
        ([], "--scenario absent.sumocfg", "absent.sumocfg"),
        ([], "--scenario merge --controller lane", "does not apply to highway-env"),
        ([], "--scenario merge --algorithm sumo", "does not apply to merge"),
    ],
)
def test_what_cannot_be_driven_is_refused_with_the_cause(bench, street, lengths, options, cause):
    maps = [word for length in lengths for word in ("--scenario", street(f"m{length}", length))]
    assert cause in bench(options, *maps, code=2)["err"]


def test_a_recording_with_no_ego_does_not_end_a_bench_of_many(bench, street, tmp_path):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    bounds = "".join(
        f"<{side}Bound>"
        + "".join(f"<point><x>{x}</x><y>{y}</y></point>" for x in (0, 50))
        + f"</{side}Bound>"
        for side, y in (("left", 3), ("right", 0))
    )
    empty = tmp_path / "empty.xml"
    empty.write_text(
        '<commonRoad commonRoadVersion="2020a" benchmarkID="ZAM_Empty-1_1_T-1" timeStepSize="0.1">'
        f'<scenarioTags/><lanelet id="1">{bounds}</lanelet></commonRoad>'
    )
    result = bench("--algorithm idle --seeds 1 --workers 1 --scenario", empty, street("a"))
    assert [row["scenario"] for row in result["rows"]] == ["a"]
    assert "empty.xml has no car" in result["err"]
    assert "1 of 2 files" in result["out"]


def test_a_sumo_configurations_net_is_part_of_its_identity(tmp_path):
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    config, found = tmp_path / "own.sumocfg", set()
    config.write_text('<configuration><input><net-file value="a.net.xml"/></input></configuration>')
    for net in ("<net/>", "<net></net>"):
        (tmp_path / "a.net.xml").write_text(net)
        found.add(prepare_scenario(config, Options(), [0])[0].inputs)
    assert len(found) == 2


def test_the_planner_is_set_beside_sumos_driver_on_the_starts_from_which_both_arrived():
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    times = {"w-mcts": [22, 44, 33, None], "sumo": [20, 40, None, None]}

    def result(job):
        time = times[job.setup.algorithm][job.seed]
        conduct = Conduct(time or 60, forced_braking=2.0 * job.seed, motorway_stops=job.seed % 2)
        decided = {"statuses": ["UNCERTIFIED"], "rollouts": [1], "planning_times": [0.1]}
        decided |= {"decision_steps": [0], "collision_bounds": [None]}
        return Episode("", "", job.seed, arrived=bool(time), conduct=conduct, **decided).as_dict()

    rows = Campaign(["sumo-exit", "sumo-merge"], list(times), range(4)).rows()
    summaries = report.summarise(rows, {job: result(job) for row in rows for job in row.jobs})
    ours, theirs, *_, total, _ = summaries
    assert ours["beside_sumo"] == {"arrivals": 1.5, "median_time": 1.1, "both_arrived": 2}
    assert "beside_sumo" not in theirs
    assert (ours["conduct"]["arrived_without_stopping"], ours["conduct"]["braked_hard"]) == (2, 1)
    assert (total["episodes"], total["beside_sumo"]["both_arrived"]) == (8, 4)
    assert "150%" in tables(summaries)


def test_sumos_driver_runs_beside_the_planner_unless_told_otherwise(bench):
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    result = bench(f"--scenario sumo-roundabout --seeds 0 {BUDGET}")
    ours, theirs = result["rows"]
    assert (ours["algorithm"], theirs["algorithm"], theirs["arrivals"]) == ("w-mcts", "sumo", 1)
    assert ours["beside_sumo"]["arrivals"] == ours["arrivals"]
    assert result["episodes"][0]["conduct"]["distance"] > 20


BUS = "ego_length: 12\nego_width: 2.5\nmax_speed: 5\nmax_acceleration: 1\nmax_curvature: 0.12\n"


@pytest.fixture
def bus(tmp_path):
    (path := tmp_path / "bus.yaml").write_text(BUS)
    return path


@pytest.fixture(params=["errand", "hazard", "sumo", "recording"])
def scenario(request, street):
    if request.param == "sumo":
        pytest.importorskip("libsumo", reason="needs the sumo extra")
    if request.param == "recording":
        pytest.importorskip("commonroad", reason="needs the commonroad extra")
        return request.getfixturevalue("shared_data") / "commonroad" / "USA_US101-3_3_T-1.xml"
    names = {"errand": street("a", 120), "hazard": "hazard-kerb-pedestrian"}
    return names.get(request.param, "sumo-crossroads")


def test_the_vehicle_of_a_parameter_file_is_driven_stored_apart_and_reported(bench, bus, scenario):
    short = "" if "hazard" in str(scenario) else "--time-limit 2"
    options = f"--algorithm w-mcts --seeds 1 {BUDGET} --stress delay {short} --scenario"
    car, described = bench(options, scenario), bench(options, scenario, "--params", bus)
    assert ", 0 found" in described["err"]
    assert described["episodes"][0]["speeds"] != car["episodes"][0]["speeds"]
    assert max(max(episode["speeds"]) for episode in described["episodes"]) < 5.1
    assert described["rows"][0]["vehicle"]["ego_length"] == 12
    assert "The vehicle has ego_length=12.0, ego_width=2.5" in described["out"]
    assert "Contacts not its doing" in described["out"]


def test_every_world_shows_the_described_vehicle_and_draws_it(scenario):
    values = {"ego_length": 12, "ego_width": 2.5, "max_curvature": 0.12, "sensor_range": 30}
    simulator = open_simulator(scenario, options=Options(VehicleDescription.of(values)))
    with contextlib.closing(simulator):
        simulator.reset(Episode("", "idle", (simulator.seeds or [1])[0]))
        simulator.step()
        scene, view = simulator.sense(), simulator.draw()
    ego, mission = scene.ego, scene.mission
    assert (ego.length, ego.width, mission.max_curvature, mission.sensor_range) == (
        12,
        2.5,
        0.12,
        30,
    )
    assert all(math.hypot(other.x - ego.x, other.y - ego.y) <= 30 for other in scene.vehicles)
    assert view.get_at(view.get_rect().center) != view.get_at((0, 0))


def test_highway_env_refuses_a_vehicle_but_not_the_default_parameter_file(bench, bus, repository):
    options = "--scenario merge --algorithm idle --seeds 0 --workers 1 --params"
    assert "highway-env's own ego" in bench(options, bus, code=2)["err"]
    assert "The vehicle has" not in bench(options, repository / "config/planner.yaml")["out"]


def test_an_errands_length_and_time_limit_can_be_set(bench, street):
    options = f"--seeds 1-2 {BUDGET} --trip-length 700 --time-limit 3 --scenario"
    result = bench(options, street("long", 1500))
    for errand in (episode["errand"] for episode in result["episodes"]):
        assert 630 <= errand["length"] <= 770
        assert (errand["ending"], errand["time"]) == ("out of time", pytest.approx(3))
    assert "about 700 m" in result["out"]


def test_a_random_trip_in_sumo_has_the_length_that_is_asked_for(bench):
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    options = "--algorithm sumo --seeds 1 --workers 1 --scenario"
    (episode,) = bench(f"{options} sumo-town --trip-length 500")["episodes"]
    assert episode["arrived"]
    assert episode["conduct"]["distance"] == pytest.approx(500, rel=0.05)
    assert "fixed route" in bench(f"{options} sumo-merge --trip-length 500", code=2)["err"]
    assert "longest" in bench(f"{options} sumo-town --trip-length 50000", code=2)["err"]
