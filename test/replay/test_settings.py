"""Each setting that a replay is given is applied, or refused."""

import pytest

from risk_planner import Ego, Mission, Scene
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.parameter_file import Parameters
from risk_planner.ros.scenes import mission_messages

NODE = {"time_budget": 0.03, "straight_lanes": 3, "straight_length": 2000.0}


@pytest.fixture(scope="module")
def bag(tmp_path_factory, record_drive):
    return record_drive(tmp_path_factory.mktemp("outside") / "bag")


@pytest.fixture(scope="module")
def node_bag(tmp_path_factory, record_drive):
    """As the node records: with its settings, a mission, and a decision of 48 rollouts a step."""

    def extra(recorder, step, time):
        types = known_types().types.__getitem__
        header = make_header(types, time)
        if step == 0:
            recorder.write_settings(Parameters().updated(NODE).values(), time)
            scene = Scene(0.0, None, Ego(0, 0, 0, 0), (), Mission(max_deceleration=6.0))
            for role, message in mission_messages(types, header, scene).items():
                recorder.write(f"/{role}", message, time, latched=True)
        else:
            effort = {"seed": step, "rollouts": 48, "search_rollouts": 16}
            decision = build("risk_planner/msg/Decision", header=header, **effort)
            recorder.write("/decision", decision, time)

    return record_drive(tmp_path_factory.mktemp("node") / "bag", range(6), extra=extra)


@pytest.fixture
def give(tmp_path):
    """Return the words that give one setting by a flag."""

    def words(flag, name, value):
        if flag == "--set":
            return flag, f"{name}={value}"
        (file := tmp_path / "car.yaml").write_text(f"{name}: {value}\n")
        return flag, file

    return words


@pytest.mark.parametrize("flag", ["--set", "--params"])
def test_a_time_budget_ends_each_search(bag, replay, give, flag):
    result = replay(bag, *give(flag, "time_budget", 1e-6), rollouts=None)
    assert (result["budget"], result["parameters"]["time_budget"]) == ("deadline", 1e-6)
    assert result["certified"] == 0


def test_a_compared_time_budget_ends_that_sides_searches(bag, replay, give):
    words = "--set", "time_budget=0", *give("--compare", "time_budget", 1e-6)
    result = replay(bag, *words, rollouts=2000, code=1)
    assert result["certified"] > result["comparison"]["other_certified"] == 0


def test_a_reference_that_met_a_deadline_is_repeated(bag, replay, give):
    words = give("--params", "time_budget", 0.01)
    reference = replay(bag, *words, rollouts=None)["file"]
    result = replay(bag, *words, "--reference", reference, rollouts=None)
    assert (result["budget"], result["comparison"]["identical"]) == ("reference", 10)


def test_a_copy_of_the_default_file_repeats_and_says_what_it_leaves(bag, replay, repository):
    result = replay(bag, "--params", repository / "config/planner.yaml")
    assert (result["budget"], result["parameters"]["time_budget"]) == ("rollouts", 0)
    (warning,) = result["warnings"]
    assert warning.startswith("time_budget is not used")


@pytest.mark.parametrize("flag", ["--set", "--params"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_deceleration", 1.5),
        ("max_jerk", 1.0),
        ("ego_length", 12.0),
        ("speeds", [0, 1]),
        ("straight_speed_limit", 5.0),
        ("rate", 4.0),
    ],
)
def test_a_setting_holds_over_the_bags_mission_road_and_ticks(
    node_bag, replay, give, flag, name, value
):
    reference = replay(node_bag, rollouts=None)["file"]
    words = *give(flag, name, value), "--reference", reference
    result = replay(node_bag, *words, rollouts=None, code=1)
    assert name not in result["unused_parameters"]


def test_a_compared_rate_puts_both_sides_on_their_own_ticks(node_bag, replay, give):
    result = replay(node_bag, *give("--compare", "rate", 4), code=1)
    assert (result["decisions"], "decision" in result["topics"]) == (6, False)


def test_a_default_in_a_file_yields_to_the_mission_and_is_named(node_bag, replay, give):
    result = replay(node_bag, *give("--params", "max_deceleration", 7.0), rollouts=None)
    assert "mission" in result["unused_parameters"]["max_deceleration"]
    assert result["warnings"][0].startswith("max_deceleration is not used")


def test_max_latency_is_checked_against_the_bags_clock(tmp_path, record_drive, replay, capsys):
    bag = record_drive(tmp_path / "bag", skew=-SECOND // 2)
    replay(bag, "--set", "max_latency=0.3", code=2)
    assert "max_latency" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--set", "--compare"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("traffic_type", "carla"),
        ("signals_type", "autoware"),
        ("straight_speed_limit", 5),
        ("map_origin", [35, 139]),
        ("axle_spacing", 2),
        ("policy_file", "cppo.npz"),
    ],
)
def test_what_cannot_be_applied_is_refused(bag, replay, give, capsys, flag, name, value):
    assert replay(bag, *give(flag, name, value), code=2) is None
    assert f"{name} cannot be applied" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--set", "--params"])
@pytest.mark.parametrize("name", ["time_budget", "rollout_budget", "seed", "rate"])
def test_exact_refuses_what_it_takes_from_the_recording(node_bag, replay, give, capsys, flag, name):
    assert replay(node_bag, "--exact", *give(flag, name, 5), rollouts=None, code=2) is None
    assert f"{name} cannot be applied" in capsys.readouterr().err


def test_only_a_file_may_hold_what_concerns_a_running_node(bag, replay, give):
    setting = "ego_reliability", "best-effort"
    assert replay(bag, *give("--set", *setting), code=2) is None
    result = replay(bag, *give("--params", *setting))
    assert "running node" in result["unused_parameters"]["ego_reliability"]
    assert result["warnings"][0].startswith("ego_reliability is not used")
