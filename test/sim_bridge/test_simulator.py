"""highway-env through the `Simulator` protocol, against the bare environment."""

import pytest

from risk_planner import Action, Decision, Status
from sim_bridge import drive_episode, make_env, open_simulator, to_env_action
from sim_bridge.episode import Episode
from sim_bridge.highway_env.references import start_reference
from sim_bridge.highway_env.scoring import note_step
from sim_bridge.highway_env.stress import Stressed


class KeepsLeft:
    def __init__(self):
        self.seen = []

    def prepare(self, road):
        pass

    def plan(self, scene):
        self.seen.append(scene.vehicles)
        return Decision(Action.IDLE, Status.UNCERTIFIED, 0, 20.0, scene.time)


def test_a_reference_drives_as_in_the_bare_environment():
    bare = Episode("merge", "idm", 1)
    env = Stressed(make_env("merge"), "all")
    env.reset(seed=1)
    action, over = start_reference(env, "idm"), False
    while not over:
        env.step(action)
        over = note_step(bare, env)
    assert drive_episode(open_simulator("merge", "all"), Episode("merge", "idm", 1)) == bare


def test_a_planner_sees_and_drives_as_in_the_bare_environment():
    env, bare, first = Stressed(make_env("merge"), "all"), Episode("merge", "mine", 1), KeepsLeft()
    env.reset(seed=1)
    over = False
    while not over:
        bare.note_decision(decision := first.plan(env.sense()))
        env.step(to_env_action(env, decision))
        over = note_step(bare, env)
    simulator, second = open_simulator("merge", "all"), KeepsLeft()
    assert drive_episode(simulator, Episode("merge", "mine", 1), second) == bare
    assert second.seen == first.seen


def test_only_a_reference_drives_without_a_planner():
    with pytest.raises(ValueError, match="needs a planner"):
        drive_episode(open_simulator("merge"), Episode("merge", "w-mcts", 0))


def test_a_record_from_before_conduct_was_kept_still_opens():
    episode = Episode("merge", "idle", 0, speeds=[1.0])
    stored = episode.as_dict()
    del stored["conduct"]
    assert Episode.from_dict(stored) == episode
