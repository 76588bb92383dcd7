import pytest

from risk_planner import Planner, PlannerConfig
from sim_bridge import drive_episode, open_simulator
from sim_bridge.episode import Episode


@pytest.fixture(scope="module")
def opened():
    """Opens each scenario once for a module."""
    simulators = {}

    def opened(scenario, stress="none"):
        if (scenario, stress) not in simulators:
            simulators[scenario, stress] = open_simulator(scenario, stress)
        return simulators[scenario, stress]

    yield opened
    for simulator in simulators.values():
        simulator.close()


@pytest.fixture
def planner_drives(opened):
    def planner_drives(scenario, seed, rollouts=200, algorithm="w-mcts"):
        planner = Planner(
            PlannerConfig(algorithm=algorithm, time_budget=0, rollout_budget=rollouts)
        )
        return drive_episode(opened(scenario), Episode(scenario, algorithm, seed), planner)

    return planner_drives


@pytest.fixture
def users_scenario(tmp_path):
    """Writes a crossroads as a user would have it, and returns its .sumocfg."""
    from sim_bridge.sumo import layouts

    def users_scenario(control="priority", routes="", netconvert=(), settings=""):
        layouts.crossroads(tmp_path, control)
        layouts.netconvert(tmp_path, "-s", "net.xml", "-o", "my.net.xml.gz", *netconvert)
        (tmp_path / "my.rou.xml").write_text(f"<routes>{routes}</routes>")
        path = tmp_path / "my town.sumocfg"
        path.write_text(
            '<configuration><net-file value="my.net.xml.gz"/><route-files value="my.rou.xml"/>'
            f"{settings}</configuration>"
        )
        return str(path)

    return users_scenario
