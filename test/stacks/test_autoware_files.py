import pytest

from risk_planner.parameters import ParameterError
from risk_planner.ros.autoware.files import read_controller, read_vehicle

VEHICLE = """/**:
  ros__parameters:
    wheel_base: 2.79 # between the axles
    wheel_tread: 1.64
    front_overhang: 1.0
    rear_overhang: 1.1
    left_overhang: 0.128
    right_overhang: 0.128
    max_steer_angle: 0.70
"""
CONTROLLER = "/**:\n  ros__parameters:\n    max_acc: 3.0\n    min_acc: -5.0\n    min_jerk: -5.0\n"


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8", name="info.yaml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_tab_before_a_comment_changes_nothing(write, encoding):
    values = read_vehicle(write(VEHICLE.replace(" #", "\t#"), encoding))
    assert values == read_vehicle(write(VEHICLE)) and values["ego_length"] == 4.89


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_vehicle, VEHICLE + "    wheel_base: 4.2\n", "line 10: wheel_base is given twice"),
        (read_vehicle, VEHICLE.replace("1.1", "-1.1"), "rear_overhang is out of range: -1.1"),
        (read_vehicle, VEHICLE.replace("0.128", "nan", 1), "left_overhang is out of range"),
        (read_vehicle, VEHICLE.replace("2.79", "2790"), "wheel_base is out of range"),
        (read_vehicle, VEHICLE.replace("2.79", "2,79"), "number for wheel_base, not '2,79'"),
        (read_vehicle, VEHICLE.replace("1.64", "true"), "number for wheel_tread"),
        (read_vehicle, VEHICLE + VEHICLE.replace("/**", "other"), "one .* section, and has 2"),
        (read_vehicle, "a: " + "[" * 500 + "]" * 500, "nested too deeply"),
        (read_controller, CONTROLLER.replace("-5.0", "5.0", 1), "min_acc is out of range"),
        (read_controller, CONTROLLER.replace("3.0", ".inf"), "number for max_acc"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else value.__name__,
)
def test_a_bad_file_is_refused_with_the_cause(write, read, text, cause):
    with pytest.raises(ParameterError, match=f"info.yaml.*{cause}"):
        read(write(text))


def test_a_negative_lag_does_not_hide_in_the_sum(write):
    model = "/**:\n  ros__parameters:\n    acc_time_delay: -0.1\n    acc_time_constant: 0.3\n"
    write(model, name="simulator_model.param.yaml")
    with pytest.raises(ParameterError, match="acc_time_delay is out of range"):
        read_vehicle(write(VEHICLE))
