"""Settings of release 0.1. `test/released` has the very files that the releases shipped."""

import pytest

from risk_planner import PlannerConfig
from risk_planner.migration import migrated_recording
from risk_planner.ros.parameter_file import Parameters, read_values

OLD = {"tau_collision": 0.4, "tau_headway": 0.6, "reserve": 0.2, "tolerance": 0.3}
NEW = {name: getattr(PlannerConfig(), name) for name in OLD}
UNCHANGED = {
    name: Parameters().values()[name]
    for name in (
        *("algorithm", "time_budget", "rollout_budget", "threads", "seed", "horizon", "discount"),
        *("alpha", "delta", "radius_scale", "radius_floor", "dual_step", "tau_off_road", "rate"),
        *("headway", "clearance", "crash_cost", "ego_length", "ego_width", "max_deceleration"),
    )
}
COPY = {"version": 1, **UNCHANGED, **OLD}
SECOND_RELEASE = {
    name: Parameters().values()[name]
    for name in (
        *("certify", "tau_near_miss", "tau_traffic_rule", "tau_forced_braking", "max_jerk"),
        *("driver_profile", "level_gap", "stack", "signal_timeout", "max_curvature"),
    )
}


@pytest.fixture
def read(tmp_path):
    def read(values):
        lines = "".join(f"    {name}: {value}\n" for name, value in values.items())
        (tmp_path / "params.yaml").write_text(f"/**:\n  ros__parameters:\n{lines}")
        return read_values(tmp_path / "params.yaml", "/planner")

    return read


@pytest.mark.parametrize(
    "values",
    [COPY, {**UNCHANGED, **OLD}, {**COPY, "follows_trajectory": True}, {"version": 1, **OLD}, OLD],
    ids=["copy", "dump", "copy with a new line", "excerpt", "excerpt with no version"],
)
def test_the_old_defaults_give_way_with_a_notice(read, caplog, values):
    assert read(values) == {name: it for name, it in (values | NEW).items() if name != "version"}
    assert "tau_collision is 0.05 and not 0.4" in caplog.text


def test_values_that_the_user_changed_are_kept(read):
    own = {"tau_headway": 0.5, "reserve": 0.1, "tolerance": 0.2, "alpha": 0.8}
    assert read(COPY | own) == UNCHANGED | own | {"tau_collision": 0.05}


@pytest.mark.parametrize(
    "more", [{"version": 2}, {"certify": "horizon"}, SECOND_RELEASE], ids=["today", "paper", "0.2"]
)
def test_the_same_values_in_a_later_file_are_kept(read, caplog, more):
    assert read(COPY | more).items() >= OLD.items()
    assert not caplog.text


def test_one_old_default_alone_was_typed_so_it_is_kept_and_questioned(read, caplog):
    assert read({"tau_collision": 0.4}) == {"tau_collision": 0.4}
    assert "as by default in release 0.1" in caplog.text


def test_recorded_settings_keep_their_values_and_their_meaning():
    config = Parameters().updated(migrated_recording(UNCHANGED | OLD)).config
    assert (config.certify, config.thresholds) == ("horizon", (0.4, 0.3, 0.6, 1.0, 1.0, 1.0))
    assert migrated_recording(Parameters().values()) == Parameters().values()


def test_a_retired_setting_is_dropped_in_silence(read, caplog):
    assert read({"reuse_plan": False, "seed": 7}) == {"seed": 7}
    assert not caplog.text
