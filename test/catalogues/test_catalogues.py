"""The catalogues' cases, their references, and how a drive is judged beside those."""

import dataclasses
import math

import pytest

from risk_planner import Action, Decision, Ego, Scene, Status, Vehicle
from risk_planner.decision import NO_LANE
from sim_bridge import Options, drive_episode, open_simulator
from sim_bridge.catalogues import NCAP_SCENARIOS, R157_DRIVERS, R157_SCENARIOS, cases
from sim_bridge.catalogues.case import HOLD, KMH
from sim_bridge.catalogues.clearance import Approach
from sim_bridge.catalogues.export import save_drive
from sim_bridge.catalogues.outcome import Outcome
from sim_bridge.catalogues.roads import street
from sim_bridge.episode import Episode
from sim_bridge.geometry import gap
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import VehicleDescription

NO_DELAY = Options(VehicleDescription().updated(speed_lag=0.0))


def seed_of(scenario, words):
    (seed,) = (seed for seed, case in enumerate(cases(scenario)) if words in case.name)
    return seed


def drive(scenario, driver, seed, *arguments):
    simulator = open_simulator(scenario, *arguments)
    seed = seed_of(scenario, seed) if isinstance(seed, str) else seed
    drive_episode(simulator, Episode(str(scenario), driver, seed))
    return simulator


def collides(*arguments):
    return drive(*arguments).approach.impact_speed is not None


@pytest.mark.parametrize(
    ("scenarios", "count"), [(R157_SCENARIOS, 454), (NCAP_SCENARIOS[:-2], 353)]
)
def test_the_families_make_up_a_catalogue_and_every_case_has_its_own_name(scenarios, count):
    whole, *families = ([case.name for case in cases(name)] for name in scenarios)
    assert len(set(whole)) == len(whole) == count
    assert sorted(whole) == sorted(name for family in families for name in family)


def test_a_driver_who_does_nothing_collides_in_every_ncap_case():
    seeds = range(len(cases("ncap")))
    turns = [seed for seed in seeds if "turning" in cases("ncap")[seed].name]
    assert all(collides("ncap", "idle", seed) for seed in {*seeds[::6], *turns[::2]})


@pytest.mark.parametrize("family", ["ccrs", "cbna", "cbfa", "cpna", "cpnco", "cccscp", "cmcscp"])
def test_the_impact_comes_four_seconds_into_the_test(family):
    assert drive(f"ncap-{family}", "idle", 5).collision_times() == [
        pytest.approx(HOLD + 4, abs=0.11)
    ]


def test_a_pedestrian_is_met_at_the_stated_point_of_the_front():
    scene = drive(
        "ncap-cpna", "idle", "ego 40 km/h, pedestrian 5 km/h from the right, at 25%"
    ).drive
    ego, (walker,) = scene.scenes[70].ego, scene.scenes[70].vehicles
    assert (walker.y - ego.y, walker.vy) == pytest.approx((-ego.width / 4, 5 * KMH), abs=0.01)


def test_the_emergency_brake_fails_only_head_on_and_for_the_hidden_child():
    seeds = range(0, len(cases("ncap")), 11)
    failed = {
        cases("ncap")[s].family for s in seeds if collides("ncap", "aeb", s, "none", NO_DELAY)
    }
    assert {"CCFhos"} <= failed <= {"CCFhos", "CCFhol", "CPNCO"}
    child = "ego {} km/h, pedestrian 5 km/h from the right, at 25%"
    assert collides("ncap-cpnco", "aeb", child.format(60), "none", NO_DELAY)
    assert not collides("ncap-cpnco", "aeb", child.format(40), "none", NO_DELAY)


def test_the_references_have_the_delay_of_the_vehicles_brakes():
    case = "ncap-cmcscp", "aeb", "ego 60 km/h, target 30 km/h from the right"
    assert collides(*case)
    assert not collides(*case, "none", NO_DELAY)


def test_the_crossings_differ_only_in_the_crossing_roads_limit():
    for own, fifty in list(zip(cases("ncap-crossings"), cases("ncap-crossings-50"), strict=True))[
        ::9
    ]:
        assert fifty.name == f"{own.name}, crossing limit 50 km/h"
        first, second = own.lay_out(), fifty.lay_out()
        target = first.targets[0].state(1, 4.0)
        assert target == second.targets[0].state(1, 4.0)
        assert first.road.lanes[-1].speed_limit == pytest.approx(abs(target.vy))
        assert second.road.lanes[-1].speed_limit == pytest.approx(50 * KMH)


@pytest.mark.parametrize(
    ("words", "colliding"),
    [
        ("ego 60 km/h, other 10 km/h, gap 4 m, sideways 1.0", set()),
        ("ego 90 km/h, other 10 km/h, gap 31 m, sideways 0.6", set()),
        ("ego 130 km/h, other 40 km/h, gap 77 m, sideways 0.5", {"idle", "cc"}),
        ("ego 130 km/h at its own gap, standing car 47 m on", {"idle", "cc", "rss"}),
    ],
)
def test_who_collides_in_r157s_hard_cases(words, colliding):
    references = drive("r157", "idle", words, "none", NO_DELAY).judge().references
    assert {name for name, run in references.items() if run.impact_speed} == colliding


def test_a_cut_in_has_its_gap_once_the_lateral_speed_is_reached():
    words = "ego 90 km/h, other 10 km/h, gap 31 m, sideways 0.6"
    scene = drive("r157-cut-in", "idle", words).drive.scenes[34]
    ego, (other,) = scene.ego, scene.vehicles
    measured = other.x - ego.x - 4.3, other.y - ego.y - 1.9, other.vy
    assert measured == pytest.approx((31, 1.6, -0.6), abs=0.01)


@pytest.mark.parametrize(("driver", "seconds"), [("cc", 2.0), ("fsm", 2.8), ("rss", 1.16)])
def test_a_reference_follows_at_its_own_gap(driver, seconds):
    scenes = drive("r157", driver, "ego 130 km/h at its own gap, standing car 47 m on").drive.scenes
    ego, leader = scenes[149].ego, scenes[149].vehicles[0]
    assert (ego.speed, gap(ego, leader) / ego.speed) == pytest.approx(
        (130 * KMH, seconds), abs=0.02
    )


def test_no_leader_hits_the_car_that_it_reveals():
    for case in cases("r157-cut-out")[::2]:
        leader, hidden = case.lay_out().targets
        reached = (hidden.position(0) - leader.position(0)).real / case.lay_out().speed
        times = (reached * share / 20 for share in range(25))
        assert min(gap(leader.state(1, time), hidden.state(2, time)) for time in times) > 0


@pytest.mark.parametrize("family", ["side-vehicle", "swerving-leader"])
@pytest.mark.parametrize("driver", ["idle", *R157_DRIVERS])
def test_nobody_collides_where_nothing_is_in_the_way(family, driver):
    assert not collides(f"r157-{family}", driver, 2)


def test_the_ego_is_held_while_its_driver_observes_and_parked_cars_hide_the_child():
    shown = []

    def stop(scene):
        shown.append(len(scene.vehicles))
        return Decision(Action.SLOWER, Status.CERTIFIED, NO_LANE, 0.0, scene.time)

    simulator = open_simulator("ncap-cpnco")
    scenes = simulator.run(stop, seed=10).scenes
    assert scenes[30].ego.speed == pytest.approx(40 * KMH)
    assert scenes[30].ego.x + scenes[30].ego.length / 2 == pytest.approx(0, abs=0.01)
    assert scenes[-1].ego.speed == 0
    assert (shown[30], len(scenes[0].vehicles)) == (2, 3)
    assert (simulator.faults(), simulator.outcome()["failed"]) == ([], False)


def test_being_hit_at_rest_is_a_collision_and_no_failure_if_none_could_do_better():
    simulator = open_simulator("ncap-ccfhos")
    simulator.run(lambda scene: Decision(Action.IDLE, Status.CERTIFIED, NO_LANE, 0.0, scene.time))
    outcome = simulator.judge()
    assert not simulator.drive.crashed
    assert outcome.impact_speed == pytest.approx(50 * KMH)
    assert (outcome.avoidable, outcome.failed, outcome.lately_certified) == (False, False, True)
    assert simulator.faults() == [f"{outcome.name}: unavoidable collision at 50 km/h"]


def test_a_graze_between_two_frames_is_a_collision():
    walker = Vehicle(1, 3.0, 1.0, 0.0, 0.0, 0.0, 0.3, 0.3)
    before = Scene(0.0, street(30.0), Ego(0.0, 0.0, 0.0, 30.0), (walker,))
    moved = dataclasses.replace(walker, y=1.6)
    after = dataclasses.replace(before, ego=Ego(3.0, 0.0, 0.0, 30.0), vehicles=(moved,))
    assert min(gap(before.ego, walker), gap(after.ego, moved)) > 0.3
    assert Approach().after(before, after) == Approach(0.0, 30.0)


@pytest.mark.parametrize(
    ("impact", "best", "verdicts"),
    [
        (None, Approach(0.0, 5.0), set()),
        (3.0, Approach(0.1), {"avoidable", "failed"}),
        (3.0, Approach(0.2), {"avoidable", "unexcused", "failed"}),
        (5.2, Approach(0.0, 5.0), set()),
        (5.5, Approach(0.0, 5.0), {"faster_impact", "failed"}),
    ],
)
def test_a_collision_is_judged_by_the_best_reference(impact, best, verdicts):
    outcome = Outcome("", "", 0.0, impact, None, {"idle": Approach(0.0, 9.0), "aeb": best})
    names = "avoidable", "unexcused", "faster_impact", "failed"
    assert {name for name in names if getattr(outcome, name)} == verdicts
    assert Outcome.from_dict(dataclasses.asdict(outcome)) == outcome


def test_the_references_have_the_sensors_of_the_drive():
    short_sighted = Options(VehicleDescription().updated(sensor_range=10.0))
    assert drive("ncap-ccrs", "idle", 23).judge().avoidable
    assert not drive("ncap-ccrs", "idle", 23, "none", short_sighted).judge().avoidable
    clearances = (drive("ncap-ccrs", "aeb", 23, stress).approach for stress in ("none", "delay"))
    assert not math.isclose(*(approach.clearance for approach in clearances), abs_tol=0.1)


def test_a_seed_that_numbers_no_case_is_refused():
    with pytest.raises(SimulatorError, match="cases 0 to 5, not 6"):
        drive("ncap-cpfa", "idle", 6)


@pytest.mark.parametrize("scenario", ["ncap-cpnco", "ncap-ccftap", "r157-cut-out"])
def test_a_case_that_is_saved_as_a_drive_ends_in_the_same_collision(scenario, tmp_path):
    save_drive(cases(scenario)[4], tmp_path / "case.json")
    saved, original = drive(tmp_path / "case.json", "idle", 0), drive(scenario, "idle", 4)
    (contact,) = saved.drive.contacts
    assert [contact.time + HOLD] == pytest.approx(original.collision_times())
    assert saved.faults()
