"""The tail that the model holds, and what the constraint does about it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action, Ego, Kind, Mission, Planner, PlannerConfig, Scene, Status, Vehicle
from risk_planner.config import CHANNELS, PRESETS
from risk_planner.costs.lateness import slack_of
from risk_planner.estimation.estimator import Estimator
from risk_planner.maps import straight_road
from risk_planner.world.records import HIDDEN
from sim_bridge.episode import Episode
from sim_bridge.hazards import GROUPS, HazardSimulator

CONFIG = PlannerConfig(time_budget=0, rollout_budget=3000)
NEAR_MISS = CHANNELS.index("near_miss")
STREET = straight_road(lanes=1, length=900.0, speed_limit=13.0)
EGO = Ego(100.0, 0.0, 0.0, 13.0)


def street(*objects, time=0.0, ego=EGO):
    return Scene(time, STREET, ego, objects)


def van(ahead, number=1):
    return Vehicle(number, EGO.x + ahead, -3.3, 0.0, 0.0, 0.0, 7.0, 2.2, Kind.OBSTACLE)


def near_miss(gap, speed, kind):
    other = Vehicle(1, EGO.x, -(1.25 + gap), 0.0, 0.0, 0.0, 0.5, 0.5, kind)
    return Planner(CONFIG).costs(street(other, ego=replace(EGO, speed=speed)))[NEAR_MISS]


def test_a_near_miss_costs_more_when_closer_faster_or_with_a_person():
    base = near_miss(0.3, 8.0, Kind.OBSTACLE)
    assert near_miss(2.0, 8.0, Kind.OBSTACLE) == 0 < base < 1
    assert near_miss(0.25, 8.0, Kind.OBSTACLE) > base
    assert near_miss(0.3, 13.0, Kind.OBSTACLE) > base
    assert near_miss(0.3, 8.0, Kind.PEDESTRIAN) > base


def test_certified_means_a_chance_of_at_most_half_a_percent():
    chances = []
    for budget in (500, 3000, 12_000):
        decision = Planner(replace(CONFIG, rollout_budget=budget)).plan(street(van(120)))
        assert (decision.status == Status.CERTIFIED) == (decision.collision_chance <= 0.005)
        chances.append(decision.collision_chance)
    assert chances[0] > 0.005 > chances[1] > chances[2] > 0


def test_it_slows_for_what_a_van_may_hide_unless_the_thresholds_are_loose():
    scene, loose = street(van(27)), replace(CONFIG, tau_collision=1.0, tau_near_miss=1.0)
    assert Planner(CONFIG).plan(scene).action == Action.SLOWER
    assert Planner(loose).plan(scene).action == Action.IDLE


def test_the_weighted_estimate_agrees_with_plain_sampling():
    planner = Planner(replace(CONFIG, tau_collision=1.0, tau_near_miss=1.0))
    decision = planner.plan(street(van(27)))
    plain = planner._search.audit(decision.action, 30_000)
    assert 0.002 < plain.mean[decision.action, 0] < decision.collision_chance
    assert decision.risk.cvar[0] == pytest.approx(plain.cvar[decision.action, 0], rel=0.5)


def test_the_ego_sees_nothing_of_a_hidden_person_until_the_view_is_clear():
    estimator = Estimator(CONFIG)
    estimator.load(street(van(60), ego=replace(EGO, speed=16.0)))
    simulator, unseen, seen = estimator.simulator, 0, 0
    for seed in range(40):
        simulator.reset(seed)
        simulator.step(Action.IDLE)
        event, car = simulator.model.event[0], simulator.model.cars[2]
        there = (event["kind"] == HIDDEN) & (event["begun"] > 0)
        shows = np.abs(simulator.model.observation.objects[2]["x"]) < 500
        assert not (shows & ~there).any()
        assert (car["y"][shows] > -2.6).all()  # The van's side is at -2.2.
        unseen, seen = unseen + (there & ~shows).sum(), seen + shows.sum()
    assert unseen and seen


def test_sensors_that_report_what_is_behind_an_object_are_trusted_to():
    def chance_of_an_event(*others):
        estimator, memory = Estimator(CONFIG), None
        for tick in range(10):
            memory = estimator.load(street(van(40), *others, time=0.1 * tick), memory)
        return estimator.simulator.root.setup["rare_chance"][0]

    post = Vehicle(2, EGO.x + 80, -6.6, 0.0, 0.0, 0.0, 0.3, 0.3, Kind.OBSTACLE)
    assert chance_of_an_event(post) < 0.1 * chance_of_an_event()


def follow(planner, lurch):
    """Return the decisions behind a car that is reported up to `lurch` off its steady course."""
    rng, decisions = np.random.default_rng(0), []
    for tick in range(12):
        time = 0.5 * tick
        x, y = 140 + 13 * time + lurch * rng.uniform(-1, 1), 0.5 * lurch * rng.uniform(-1, 1)
        ego = replace(EGO, x=EGO.x + 13 * time)
        decisions.append(planner.plan(street(Vehicle(1, x, y, 0, 13, 0), time=time, ego=ego)))
    return decisions


def test_the_radius_follows_the_errors_and_a_wrong_model_is_not_certified():
    right, wrong = (follow(Planner(CONFIG), lurch)[-1] for lurch in (0.0, 4.0))
    assert right.radius < 0.25 and right.status == Status.CERTIFIED
    assert wrong.radius > 4 * right.radius and wrong.status == Status.UNCERTIFIED
    assert follow(Planner(replace(CONFIG, algorithm="cvar-mcts")), 4.0)[-1].radius == 0


def test_the_radius_weighs_on_a_close_pass_and_not_on_a_wide_one():
    def loss(offset, algorithm):
        rider = Vehicle(1, EGO.x + 25, offset, math.pi, -8.0, 0.0, 4.0, 1.8, Kind.OBSTACLE)
        decision = Planner(replace(CONFIG, algorithm=algorithm)).plan(street(rider))
        return next(it for it in decision.risks if it.action == Action.IDLE).cvar[NEAR_MISS]

    assert loss(2.35, "w-mcts") > loss(2.35, "cvar-mcts") + 0.05
    assert loss(5.0, "w-mcts") == loss(5.0, "cvar-mcts") == 0


def test_the_paper_preset_bounds_the_whole_horizon():
    fixed = Mission(speeds=(13.0,), may_change_lane=False)
    scene = replace(street(replace(van(135), y=0.0)), mission=fixed)
    assert Planner(CONFIG).plan(scene).status == Status.CERTIFIED  # It is ten seconds away.
    paper = Planner(CONFIG.updated(PRESETS["paper"])).plan(scene)
    assert paper.status == Status.UNCERTIFIED and paper.collision_chance > 0.9
    assert paper.risk.cvar[0] == pytest.approx(0.55, abs=0.06)


def test_a_deadline_costs_only_a_plan_that_would_miss_it():
    def gain_of_driving_on(spare):
        mission = Mission((0,), (300.0, 0.0), deadline=None if spare is None else 200 / 13 + spare)
        scene = replace(street(), mission=mission)
        assert spare is None or slack_of(scene)[0] == pytest.approx(spare)
        values = {it.action: it.value for it in Planner(CONFIG).plan(scene).risks}
        return values[Action.IDLE] - values[Action.SLOWER]

    assert gain_of_driving_on(30.0) == pytest.approx(gain_of_driving_on(None))
    assert gain_of_driving_on(0.5) > gain_of_driving_on(None) + 0.05


def test_plans_at_a_junction_branch_on_what_a_car_does(first_scene):
    scene = first_scene("intersection")
    car = replace(scene.vehicles[0], x=-16.0, y=-2.0, heading=0.0, vx=8.0, vy=0.0)
    planner = Planner(replace(CONFIG, rollout_budget=64))
    planner.plan(replace(scene, vehicles=(car,)))
    simulator = planner._simulator
    simulator.reset(0)
    for _ in range(2):
        simulator.step(Action.SLOWER)
    assert len(set(simulator.batch.outcome.tolist())) >= 3


@pytest.mark.parametrize("offset", [0.3, -0.6])
@pytest.mark.parametrize(("length", "speed"), [(16.5, 5.0), (4.5, 1.0)])
def test_a_long_or_slow_vehicle_holds_its_lane(length, speed, offset):
    other = Vehicle(1, 300.0, offset, 0.0, speed, 0.0, length, 2.5)
    tracks = Planner(CONFIG).forecast(street(other), 6, rollouts=256).tracks
    assert np.quantile(np.abs(tracks[:, :, 1, 1]), 0.99) < 1.1
    # It does not swing from side to side.
    assert (np.sign(offset) * np.median(tracks[:, :, 1, 1], axis=0)).min() > -0.1


@pytest.mark.parametrize("kind", GROUPS["modelled"])
def test_a_modelled_hazard_is_avoided(kind):
    planner, scenario = Planner(replace(CONFIG, rollout_budget=400)), f"hazard-{kind}"
    assert not HazardSimulator(scenario).run(planner.plan, 22).contacts


def test_it_goes_on_braking_while_it_swerves_round_what_it_cannot_stop_for():
    planner = Planner(replace(CONFIG, rollout_budget=800))
    result = HazardSimulator("hazard-revealed-car").run(planner.plan, 40)
    assert result.lane_changes and not result.contacts


def test_a_car_just_behind_in_the_next_lane_is_simulated_however_busy_the_road():
    road, ego = straight_road(lanes=3, length=900.0), Ego(200.0, 0.0, 0.0, 19.0)
    sides = [road.lanes[1].centre[0, 1], road.lanes[2].centre[0, 1]]
    ahead = [Vehicle(i, 206.0 + 2.2 * i, sides[i % 2], 0, 18, 0, 4) for i in range(1, 20)]
    estimator = Estimator(CONFIG)
    estimator.load(Scene(0.0, road, ego, (*ahead, Vehicle(99, 190.0, sides[0], 0, 18, 0))))
    assert 99 in estimator.simulator.ids


@pytest.mark.parametrize(("follower", "offered"), [(12.0, True), (17.0, False)])
def test_no_lane_change_is_offered_while_a_car_closes_in_to_overtake(follower, offered):
    road, ego = straight_road(lanes=2, length=900.0), Ego(200.0, 0.0, 0.0, 12.0)
    cars = Vehicle(1, 230.0, 0.0, 0, 8, 0), Vehicle(2, 180.0, 0.0, 0, follower, 0)
    decision = Planner(replace(CONFIG, rollout_budget=200)).plan(Scene(0.0, road, ego, cars))
    assert (Action.LANE_LEFT in [risk.action for risk in decision.risks]) == offered


def test_a_car_that_stands_just_off_the_path_is_simulated_however_many_people_are_about():
    road, ego = straight_road(lanes=2, length=900.0), Ego(200.0, 0.0, 0.0, 7.0)
    crowd = [
        Vehicle(i, 200.0 + i, -5.5, 0, 1.2, 0, 0.5, 0.5, Kind.PEDESTRIAN) for i in range(1, 20)
    ]
    estimator = Estimator(CONFIG)
    estimator.load(Scene(0.0, road, ego, (*crowd, Vehicle(99, 208.0, 2.3, 0, 0, 0))))
    assert 99 in estimator.simulator.ids


@pytest.mark.parametrize("seed", [10032, 10105])
def test_it_does_not_enter_a_junction_where_it_would_be_boxed_in(seed):
    simulator = sim_bridge.open_simulator("intersection", "none")
    planner = Planner(replace(CONFIG, rollout_budget=1000))
    assert not sim_bridge.drive_episode(simulator, Episode("", "w-mcts", seed), planner).crashed


def test_it_crosses_where_driving_on_is_safe_although_the_pilot_would_hesitate():
    simulator = sim_bridge.open_simulator("intersection", "none")
    planner = Planner(replace(CONFIG, rollout_budget=1000))
    assert sim_bridge.drive_episode(simulator, Episode("", "w-mcts", 1027), planner).arrived


@pytest.mark.parametrize("seed", [2004, 2022])
def test_it_allows_for_a_car_that_its_first_scene_missed(seed):
    simulator = sim_bridge.open_simulator("roundabout", "dropout")
    planner = Planner(replace(CONFIG, rollout_budget=1500))
    assert not sim_bridge.drive_episode(simulator, Episode("", "w-mcts", seed), planner).crashed


def test_halting_is_not_safe_until_it_has_stood_for_a_while():
    """Something that does not brake reaches the ego's tail just after it could have stopped."""
    road, config = straight_road(1, 300.0), PlannerConfig(time_budget=0, rollout_budget=400)
    trolley = Vehicle(1, 88.0, 0.0, 0.0, 5.0, 0.0, 2.0, 1.0, Kind.OBSTACLE)
    ego, mission = Ego(100.0, 0.0, 0.0, 0.3), Mission(follows_trajectory=True)
    decision = Planner(config).plan(Scene(0.0, road, ego, (trolley,), mission))
    assert all(risk.cvar[0] > 0.5 for risk in decision.risks)
