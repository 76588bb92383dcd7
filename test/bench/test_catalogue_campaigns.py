"""UN R157's and Euro NCAP's tests in a campaign."""


def test_a_whole_family_is_driven_and_judged_beside_the_references(bench):
    result = bench("--scenario ncap-cpfa --algorithm idle aeb --workers 1")
    idle, brake = (row["catalogue"]["CPFA"] for row in result["rows"])
    assert (idle["cases"], idle["avoidable_collisions"], idle["unexcused_collisions"]) == (6, 6, 6)
    assert (brake["avoidable_cases"], brake["collisions"]) == (6, 0)
    failure = result["rows"][0]["failed_cases"][1]
    assert failure["name"] == "CPFA: ego 20 km/h, pedestrian 8 km/h from the left, at 50%"
    assert (failure["seed"], failure["reference"]) == (1, "aeb")


def test_the_planners_failed_cases_are_listed_by_name(bench):
    weak = "--set rollout_budget=32 time_budget=0 speeds=[13.9]"  # It may not choose to stop.
    result = bench(f"--scenario ncap-ccrs --seeds 14 --workers 1 {weak}")
    assert result["rows"][0]["catalogue"]["CCRs"]["avoidable_collisions"] == 1
    assert "CCRs: ego 50 km/h, target 0 km/h, at 50%" in result["out"]
    assert "aeb clears by" in result["out"]
