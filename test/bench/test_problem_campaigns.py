"""`bench --problems`, from a folder of problems to a folder of solutions."""

import shutil

import pytest

solution = pytest.importorskip("commonroad.common.solution", reason="needs the commonroad extra")


def test_every_drive_gets_a_solution_file_even_from_the_store(bench, repository, tmp_path):
    problems, example = tmp_path / "problems", repository / "docs" / "examples" / "problem.xml"
    problems.mkdir()
    shutil.copy(example, problems / "blocked.xml")
    (problems / "free.xml").write_text(
        example.read_text()
        .replace("<x>100</x>", "<x>190</x>")
        .replace("<x>80</x><y>5.25</y>", "<x>100</x><y>1.75</y>")
        .replace("<intervalEnd>12<", "<intervalEnd>13<")
    )
    options = f"--scenario {problems} --problems --algorithm idle --workers 1"
    bench(options)
    report = bench(options, "--solutions", tmp_path / "solutions")
    assert "0 to run" in report["err"]
    total = report["rows"][-1]["problems"]
    assert (total["problems"], total["solved"], total["collisions"]) == (2, 1, 1)
    assert "blocked" in report["out"].partition("Unsolved problems")[2]
    for episode in report["episodes"]:
        path = tmp_path / "solutions" / "idle" / f"{episode['scenario']}.xml"
        written = solution.CommonRoadSolutionReader.open(str(path))
        assert written.benchmark_id == "KS2:SM1:ZAM_Problem-1_1_T-1:2020a"
        (drive,) = written.planning_problem_solutions
        states = drive.trajectory.state_list
        assert (drive.planning_problem_id, *states[0].position) == (21, 10, 1.75)
        assert [state.time_step for state in states] == list(range(len(states)))
        assert [list(state.position) for state in states] == [
            row[:2] for row in episode["problem"]["states"]
        ]
