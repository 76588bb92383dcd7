import logging

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import PlannerConfig
from risk_planner.config import PRESETS
from risk_planner.parameter_file import load_parameters
from risk_planner.parameters import ParameterError
from risk_planner.ros.arguments import read_sources, split_arguments
from risk_planner.ros.parameter_file import PARAMETERS, Parameters, read_values

PLAIN = "/**:\n  ros__parameters:\n    # Größe\n    time_budget: 0.02\n    algorithm: c-mcts\n"


@pytest.fixture
def write(tmp_path):
    def write(content, name="params.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def section(name, *lines):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_and_line_ends(write, encoding, line_end):
    path = write(PLAIN.replace("\n", line_end).encode(encoding))
    assert read_values(path) == {"time_budget": 0.02, "algorithm": "c-mcts"}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("time_budget: 1", 1.0),
        ("time_budget: 5e-2", 0.05),
        ('time_budget: "0.05"', 0.05),
        ("rollout_budget: 1e3", 1000),
        ("seed: 010", 10),
        ("seed: 4611686018427387905", 2**62 + 1),
        ("algorithm: CVaR_MCTS", "cvar-mcts"),
        ("autostart: False", False),
        ("autostart: off", False),
        ("speeds: [0, 2.5, 20]", (0.0, 2.5, 20.0)),
        ("speeds: !!python/tuple [1, 2]", (1.0, 2.0)),  # As launch_ros writes a list.
        ("speeds: []", ()),
        ("record: 2026", "2026"),
        ("record:", ""),
        ("record: C:\\bags\\one", "C:\\bags\\one"),
    ],
)
def test_a_value_takes_the_type_of_its_parameter(write, line, expected):
    (value,) = read_values(write(section("planner", line))).values()
    assert value == expected
    assert type(value) is type(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (section("/**", "tau_colision: 0.1"), "line 3: .*did you mean 'tau_collision'"),
        (section("/**", "Time_Budget: 0.1"), "did you mean 'time_budget'"),
        (section("planner", "wheel_base: 2.7"), "unknown parameter 'wheel_base'"),
        (section("/**", "algorithm: wmcts"), "did you mean 'w-mcts'"),
        (section("/**", "alpha: 1.5"), "alpha must be finite and within"),
        (section("/**", "alpha: .nan"), "alpha must be a number"),
        (section("/**", "alpha: 0,9"), "alpha must be a number, not '0,9'"),
        (section("/**", "alpha:"), "alpha must be a number"),
        (section("/**", "seed: " + "9" * 400), "seed must be finite"),
        (section("/**", "threads: 1.5"), "whole number"),
        (section("/**", "speeds: [3, 1]"), "speeds must ascend"),
        (section("/**", "alpha: 0.8", "alpha: 0.9"), "line 4: alpha is given twice"),
        (section("/**", "time_budget: 0"), "cannot both be 0"),
        (section("/**", "map_file: a.osm", "straight_lanes: 2"), "set only one"),
        (section("/**", "stack: autoware", "rear_axle: 1.3"), "rear_axle must be 0 under Autoware"),
        (section("/**", "version: 3"), "reads versions 1 to 2, not 3"),
        (section("/**", "record: größe").encode("cp1252"), "save the file as UTF-8"),
        ("/**:\n  ros_parameters:\n    alpha: 0.8\n", "did you mean 'ros__parameters'"),
        ("/**:\n  ros__parameters:\n  alpha: 0.8\n", "alpha must be indented under"),
        (section("a/planner") + section("b/planner"), "several planners"),
        (section("/**", "planner:", "  max_jerk: 3"), "under planner belong directly under"),
        (section("/**", "planner.seed: 3"), "unknown parameter 'planner.seed'"),
        (section("planner", "qos_overrides./traffic.depth: 1"), "set ego_reliability"),
        (PLAIN.encode("cp1252"), "save the file as UTF-8"),
        (PLAIN.encode("utf-16-be"), "save the file as UTF-8"),
        ("planner:\n\tros__parameters:\n\t\tseed: 7\n", "line 2.*a tab"),
        ("planner:\n\xa0\xa0ros__parameters:\n\xa0\xa0\xa0\xa0seed:\xa07\n", "line 3.*no-break"),
        ("a: &a {b: *a}", "nested too deeply"),
        ("alpha: [0.8", "not valid YAML"),
        ("- alpha", "expected lines of `name: value`"),
        ("#" * 1_000_001, "past the limit"),
    ],
    ids=lambda value: repr(value)[-40:],
)
def test_a_bad_file_is_refused_with_the_cause(write, text, message):
    with pytest.raises(ParameterError, match=f"params.yaml: .*{message}"):
        load_parameters(write(text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ParameterError, match=r"absent\.yaml: cannot be read"):
        load_parameters(tmp_path / "absent.yaml")


@pytest.mark.parametrize(
    "text",
    [
        *(
            section(name, "seed: 7")
            for name in ("planner", "/ego/planner", "/*/planner", "/ego/**")
        ),
        "ego:\n  planner:\n    ros__parameters:\n      seed: 7\n",
        "version: 1\n" + section("/**", "version: 1", "seed: 7"),
        "seed: 7\n",
        section("planner", "seed:\t7\t# Tabs may stand between words."),
        section("/ego/planner", "seed: 7") + section("/**", "seed: 1") + section("map", "x: 1"),
    ],
)
@pytest.mark.parametrize("node", [None, "/ego/planner"])
def test_ways_to_name_the_node(write, text, node):
    assert read_values(write(text), node) == {"seed": 7}


def test_a_file_for_another_node_is_not_passed_in_silence(write):
    with pytest.raises(ParameterError, match=r"no section for the node /ego/planner.*/planner"):
        read_values(write(section("/planner", "seed: 7")), "/ego/planner")


@pytest.mark.parametrize(
    ("name", "node"),
    [
        ("planner_node", "/planner"),
        ("/**/Planner", "/ego/planner"),
        ("risk_planner", "/ego/planner"),
        ("behaviour", "/planner"),
        ("/planner", "/ego/planner"),
        ("/ego/planner", "/planner"),
    ],
)
def test_a_planners_section_is_not_lost_beside_a_wildcard(write, name, node):
    path = write(section("/**", "seed: 1") + section(name, "max_deceleration: 3.0"))
    with pytest.raises(ParameterError, match=f"has a planner's parameters, but .* is {node}"):
        read_values(path, node)
    assert read_values(path) == {"seed": 1, "max_deceleration": 3.0}


def test_nor_is_it_lost_beside_the_nodes_own(write):
    path = write(section("planner", "seed: 1") + section("planner_node", "seed: 2"))
    for node in ("/planner", None):
        with pytest.raises(ParameterError, match="planner_node"):
            read_values(path, node)


@pytest.mark.parametrize(
    "other",
    [
        section("follower", "max_deceleration: 3.0"),
        section("camera", "rate: 30", "use_sim_time: true"),
        section("mission_planner", "map_frame: map", "arrival_distance: 1", "reroute: true"),
        section("/other/planner", "max_deceleration: 3.0"),
    ],
)
def test_the_sections_of_other_nodes_and_vehicles_are_left_to_them(write, other):
    assert read_values(write(section("/**", "seed: 1") + other), "/ego/planner") == {"seed": 1}


@pytest.mark.parametrize("text", ["inf", "-inf", "nan", ".inf", "1e999"])
def test_no_setting_takes_a_value_that_is_not_finite(text):
    for name, spec in PARAMETERS.items():
        if not isinstance(spec.default, str):
            value = f"[{text}]" if isinstance(spec.default, tuple) else text
            with pytest.raises(ParameterError, match=name):
                read_sources([("-p", f"{name}:={value}")], "/planner")


def test_other_nodes_names_under_a_wildcard_are_ignored_with_a_warning(write, caplog):
    with caplog.at_level(logging.WARNING):
        assert read_values(write(section("/**", "wheel_base: 2.7", "seed: 7"))) == {"seed": 7}
    assert "wheel_base" in caplog.text


def test_the_last_source_on_the_command_line_wins(write):
    path = write(section("/**", "seed: 2", "alpha: 0.8"))
    rest, sources = split_arguments(
        f"node --ros-args -p seed:=1 --params-file {path} -r a:=b -p planner:alpha:=0.7 "
        "-p bridge:alpha:=0.6".split()
    )
    assert rest == ["node", "--ros-args", "-r", "a:=b"]
    assert read_sources(sources, "/planner") == {"seed": 2, "alpha": 0.7}


@pytest.mark.parametrize("text", ["runs/a: b #1", "[x]", "*", "null", "a\tb"])
def test_text_on_the_command_line_is_taken_as_it_is(text):
    for spelling in (text, f"'{text}'"):
        assert read_sources([("-p", f"record:={spelling}")], "/planner") == {"record": text}


@given(st.text(alphabet="/*:-[]{},&!#'\" \n\t10.eseedros_paramt", max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text(section("/**") + text)
    try:
        assert set(read_values(path)) <= set(PARAMETERS)
    except ParameterError as error:
        assert "any.yaml" in str(error)


def test_the_shipped_files_load(repository):
    config = repository / "config"
    assert load_parameters(config / "planner.yaml") == Parameters()
    assert load_parameters(config / "paper.yaml").config == PlannerConfig(**PRESETS["paper"])
    assert load_parameters(config / "autoware.yaml").settings.ego_offset > 0
    assert load_parameters(config / "carla.yaml").settings.traffic_type == "carla"
    displays = yaml.safe_load((config / "planner.rviz").read_text())["Visualization Manager"]
    topics = {display["Topic"]["Value"] for display in displays["Displays"]}
    assert topics == {"planner/markers", "planner/path"}
