import dataclasses

from risk_eval.replay.comparison import Comparison
from risk_eval.replay.fallbacks import FallbackKinds
from risk_eval.replay.measures import measured
from risk_eval.replay.recording import Tick
from risk_eval.replay.rerun import Step, describe
from risk_eval.replay.summary import Summary
from risk_planner import CHANNELS, Action, ActionRisk, Decision, Status
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.parameter_file import Parameters

PARAMETERS = Parameters()


def decision(collision=0.0, headway=0.0, rollouts=100):
    risk = ActionRisk(Action.IDLE, rollouts, 0.5, (collision, 0.0, headway), (1.0,) * 3, (7, 8, 9))
    status, thresholds = Status.UNCERTIFIED, (0.1, 0.1, 0.4)
    return Decision(Action.IDLE, status, 0, 9.0, 0.0, risks=(risk,), thresholds=thresholds)


def step(time, replayed, recorded=None):
    return Step(Tick(time, Snapshot(None, "", (0, 0)), PARAMETERS, recorded), replayed)


def riskiest(steps):
    summary = Summary()
    for each in measured(steps):
        summary.add(each)
    return [(m["time"], m["channel"], m["object"]) for m in summary.result()["riskiest"]]


def test_a_risky_stretch_is_one_moment_ranked_by_share_of_its_threshold():
    steps = [
        step(0.0, decision(collision=0.1)),
        step(0.5, decision(collision=0.3)),
        step(1.0, decision(collision=0.2)),
        step(9.0, decision(headway=0.8)),
        step(20.0, decision()),
        step(30.0, decision(collision=1.0, rollouts=0)),  # Unknown, not high.
    ]
    assert riskiest(steps) == [(0.5, "collision", 7), (9.0, "headway", 9)]


def test_the_ten_worst_of_many_moments_are_kept():
    levels = [(n * 37) % 100 + 1 for n in range(100)]
    moments = riskiest(step(5.0 * n, decision(level / 100)) for n, level in enumerate(levels))
    assert [levels[round(time / 5)] for time, _, _ in moments] == list(range(100, 90, -1))


def test_reasons_that_differ_in_their_numbers_are_one_kind():
    kinds = FallbackKinds()
    for n in range(200):
        kinds.add(f"the ego at ({n - 99.5}, 4) is over 3 m off")
    for reason in ("ego is in 'odom1'", "ego is in 'odom2'", "silent for 1 s", "silent for 1 s"):
        kinds.add(reason)
    assert list(kinds.counts().items()) == [
        ("the ego at (…, 4) is over 3 m off", 200),
        ("silent for 1 s", 2),
        ("ego is in 'odom1'", 1),
        ("ego is in 'odom2'", 1),
    ]


def test_exactness_covers_every_field_but_the_time_used():
    ours = decision(0.1)
    recorded = [
        dataclasses.replace(ours, planning_time=9.0),
        dataclasses.replace(ours, simulated_steps=1),
        decision(0.1 + 1e-15),
    ]
    comparison = Comparison("the recording")
    steps = list(comparison.with_recorded(step(0.0, ours, theirs) for theirs in recorded))
    assert [each.findings["differences"].partition(" ")[0] for each in steps] == [
        "",
        "simulated_steps",
        "cvar_collision",
    ]
    assert (comparison.identical, comparison.different, comparison.different_commands) == (1, 2, 0)


def differences(compare, ours):
    return [each.findings["differences"] for each in compare([ours])]


def test_the_trajectory_is_compared_only_where_it_was_recorded():
    theirs = decision()
    ours = step(0.0, dataclasses.replace(theirs, trajectory=((0.0,) * 7,)), theirs)
    assert differences(Comparison("").with_recorded, ours) == [""]
    ours.tick = dataclasses.replace(ours.tick, companions=("trajectory",))
    assert differences(Comparison("").with_recorded, ours) == ["trajectory of 1 points against 0"]


def test_the_collision_chance_is_compared_only_where_it_was_recorded():
    theirs = decision()
    ours = step(0.0, dataclasses.replace(theirs, collision_chance=0.25), theirs)
    assert differences(Comparison("").with_recorded, ours) == [""]
    ours.tick = dataclasses.replace(ours.tick, companions=("decision_details",))
    assert differences(Comparison("").with_recorded, ours) == ["collision_chance 0.25 against 1"]


def test_channels_that_an_earlier_release_lacked_are_no_difference():
    ours = decision(0.1)
    (risk,) = ours.risks
    fewer = {name: getattr(risk, name)[:2] for name in ("cvar", "bound", "culprits")}
    risks = (dataclasses.replace(risk, **fewer),)
    theirs = dataclasses.replace(ours, risks=risks, thresholds=ours.thresholds[:2])
    assert differences(Comparison("").with_recorded, step(0.0, ours, theirs)) == [""]

    added = ("indicator", *CHANNELS[2:])
    row = {name: value for name, value in describe(ours).items() if not name.endswith(added)}
    comparison = Comparison("")
    list(comparison.with_rows([step(0.0, ours)] * 2, [row, row | {"cvar_collision": 0.2}], 0.0))
    assert (comparison.identical, comparison.different) == (1, 1)
