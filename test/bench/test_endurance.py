"""The endurance run: which trips it drives, and what it reports."""

import pytest

from risk_eval.bench import drive, endurance
from risk_eval.bench.campaign import Campaign
from risk_eval.bench.incidents import incidents
from risk_eval.bench.jobs import Setup
from risk_eval.bench.metrics import intervals
from risk_eval.bench.metrics.tables import endurance_tables, incidents_table
from risk_eval.endurance.itinerary import PARTS, Endurance
from risk_planner.core.errors import InputError
from sim_bridge import Options
from sim_bridge.episode import Conduct, Episode

pytest.importorskip("libsumo")


def run(asked, length=lambda job: 900 if job.setup.scenario in PARTS["motorway"] else 150):
    """Run on made-up trips, of which the first merge crashes and the first in town deadlocks."""

    def made_up(job):
        trip = job.setup.scenario, job.seed
        conduct = Conduct(distance=length(job), deadlocked=trip == ("sumo-town", 0))
        crashed = trip == ("sumo-merge", 0)
        return Episode(trip[0], "sumo", job.seed, crashed, conduct=conduct).as_dict()

    campaign = Campaign([name for names in PARTS.values() for name in names], ["sumo"], [0])
    (rows,), results = endurance.run_endurance(
        campaign, asked, lambda rows: {job: made_up(job) for row in rows for job in row.jobs}
    )
    return rows, results


def test_the_distance_is_shared_out_and_incidents_are_counted():
    rows, results = run(Endurance(30))
    figures = {row["scenario"]: row for row in endurance.summarise(rows, results)}
    assert 24 <= figures["all motorway"]["kilometres"] < 24.9
    assert 6 <= figures["all town"]["kilometres"] < 6.15
    whole = figures["all"]
    assert (whole["crashes"], whole["struck"], whole["deadlocked"]) == (1, 0, 1)
    assert whole["crashes_per_km"].value == pytest.approx(1 / whole["kilometres"])
    failed = list(incidents(rows, results))
    assert [each["incidents"] for each in failed] == [["crashed"], ["deadlocked"]]
    assert "deadlocked" in incidents_table(failed)
    assert "all town" in endurance_tables(list(figures.values()))


def test_a_longer_run_reuses_a_shorter_one():
    short, long = ({j for row in run(Endurance(km))[0] for j in row.jobs} for km in (5, 20))
    assert short < long
    assert {row.scenario for row in run(Endurance(5, town_share=1))[0]} == set(PARTS["town"])


def test_an_ego_that_goes_nowhere_ends_the_run():
    with pytest.raises(InputError, match="never finish"):
        run(Endurance(1), length=lambda job: 0.0)


def test_the_poisson_interval_is_exact():
    assert intervals.rate(0, 1000) == pytest.approx((0, 0, 0.003689), abs=1e-6)
    assert intervals.rate(5, 1) == pytest.approx((5, 1.6235, 11.6683), abs=1e-4)


def test_imperfect_drivers_change_the_traffic():
    speeds = [
        drive.drive(Setup("sumo-merge", "sumo", options=Options(imperfect_drivers=imperfect)), 0)[
            "speeds"
        ]
        for imperfect in (False, True)
    ]
    assert speeds[0] != speeds[1]


def test_a_jammed_seed_does_not_end_the_run(monkeypatch):
    monkeypatch.setattr("sim_bridge.sumo.simulator.PATIENCE", 0.1)
    assert drive.drive(Setup("sumo-crossroads", "sumo", is_endurance=True), 0)["conduct"] is None
    with pytest.raises(InputError, match="jammed"):
        drive.drive(Setup("sumo-crossroads", "sumo"), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--endurance 0", "over 0"),
        ("--endurance nan", "over 0"),
        ("--endurance 1 --town-share 2", "from 0 to 1"),
        ("--endurance 1 --seeds 0-9", "one number"),
        ("--endurance 1 --scenario merge", "does not apply"),
        ("--town-share 0.5", "needs --endurance"),
    ],
)
def test_bad_options_are_explained(bench, options, message):
    assert message in bench(options, code=2)["err"]
