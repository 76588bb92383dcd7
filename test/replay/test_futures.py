import numpy as np

from risk_eval.replay.futures import Futures
from risk_eval.replay.recording import Tick
from risk_eval.replay.rerun import Step
from risk_planner import Action, ActionRisk, Decision, Ego, Scene, Status
from risk_planner.maps import straight_road
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.parameter_file import Parameters


def test_the_ego_makes_a_lane_change_that_idle_carries_on():
    parameters, scene = Parameters(), Scene(0.0, straight_road(3), Ego(50.0, 0.0, 0.0, 20.0))
    thresholds = parameters.config.thresholds
    zeros = (0.0,) * len(thresholds)
    risks = (ActionRisk(Action.IDLE, 100, 1.0, zeros, zeros, (None,) * len(zeros)),)

    def aside_after_three_seconds(planned):
        path = tuple((50.0 + 20 * t, planned * t / 3, 0.0, 20.0) for t in range(4))
        decision = Decision(
            Action.IDLE, Status.CERTIFIED, 1, 20.0, 0.0, "", risks, thresholds, path=path
        )
        step = Step(Tick(0.0, Snapshot(scene, "", (0, 0)), parameters, None), decision)
        return np.array([future.tracks[0, 3, 1] for future in Futures().of(step)])

    assert aside_after_three_seconds(3.5).min() > 1.75 > aside_after_three_seconds(0.0).max()
