"""Which of SUMO's drivers make room for the ego, and how soon."""

import pytest

from risk_planner import Ego

libsumo = pytest.importorskip("libsumo", reason="needs the sumo extra")

from sim_bridge.sumo import layouts  # noqa: E402
from sim_bridge.sumo.corridor import Corridor  # noqa: E402
from sim_bridge.sumo.mirror import REACTION_TIME, Mirror  # noqa: E402
from sim_bridge.sumo.net_file import read_net  # noqa: E402
from sim_bridge.sumo.road_map import RoadMap  # noqa: E402
from sim_bridge.sumo.session import EGO, Session  # noqa: E402
from sim_bridge.sumo.trips import Trip, lane_route  # noqa: E402
from sim_bridge.vehicle import TICK  # noqa: E402

SPEED = 20.0
IMPERFECT = "--device.driverstate.explicit car --device.driverstate.initialAwareness 0.5"


@pytest.fixture(scope="module")
def reaction(tmp_path_factory):
    """Indicates left before a car, and returns how much later that brakes, if it does."""
    folder = tmp_path_factory.mktemp("road")
    nodes = [layouts.element("node", id=i, x=x, y=0) for i, x in enumerate((0, 1500, 1800))]
    edges = [
        layouts.element("edge", id="a", from_=0, to=1, numLanes=2, speed=SPEED),
        layouts.element("edge", id="b", from_=1, to=2, speed=SPEED),
    ]
    link = layouts.element("connection", from_="a", to="b", fromLane=1, toLane=0)
    layouts.assemble(folder, nodes, edges, [link])
    (folder / "r.xml").write_text(
        '<routes><vType id="steady" sigma="0" speedDev="0" lcKeepRight="0" lcSpeedGain="0"/>'
        '<route id="r" edges="a b"/></routes>'
    )
    roads, trip = RoadMap(read_net(folder / "net.xml"), {}), Trip(("a", "b"), 0, 0, 0)
    corridor, session = Corridor(roads, trip, lane_route(roads, trip)), Session("road", folder)

    def reaction(options="", aggressive=False, y=-4.8):
        session.start(["-n", f"{folder}/net.xml", "-r", f"{folder}/r.xml", *options.split()])
        libsumo.vehicle.add(EGO, "r", "steady", "now", "0", "100", str(SPEED))
        libsumo.vehicle.add("car", "r", "steady", "now", "1", "88", str(SPEED))
        mirror = Mirror(roads)
        libsumo.simulationStep()
        if aggressive:
            libsumo.vehicle.setParameter("car", "laneChangeModel.lcAssertive", "2")
        for frame in range(1, 40):
            x = 100 + SPEED * frame * TICK
            mirror.show(Ego(x - 2.5, y, 0.0, SPEED, 5.0, 1.8), corridor.locate(x, y, x), 1)
            libsumo.simulationStep()
            if libsumo.vehicle.getAcceleration("car") < -1:
                return (frame - 1) * TICK
        return None

    yield reaction
    session.close()


def test_a_driver_makes_room_only_after_its_reaction_time(reaction):
    assert reaction() == pytest.approx(REACTION_TIME)


def test_an_aggressive_driver_ignores_the_indicator_but_not_a_car_in_its_lane(reaction):
    assert reaction(aggressive=True) is None
    assert reaction(aggressive=True, y=-3.6) == pytest.approx(REACTION_TIME)


def test_imperfect_drivers_react_later_and_some_never(reaction):
    times = [reaction(f"{IMPERFECT} --seed {seed}") for seed in range(20)]
    assert 5 <= times.count(None) <= 15
    assert set(times) == {None, 2 * REACTION_TIME}
