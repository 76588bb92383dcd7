import pytest

from risk_planner import Light, Signal, StopKind
from sim_bridge.recorded import load_scenario

MAIN = ("all", {"green": 10, "yellow": 5, "red": 10, "redYellow": 5})


def lines(road, *kinds):
    return [
        (line.lane, round(line.station, 2), line.signal)
        for line in road.stop_lines
        if line.kind in kinds
    ]


@pytest.mark.parametrize(("sign", "kind"), [("206", StopKind.STOP), ("205", StopKind.GIVE_WAY)])
def test_a_sign_makes_the_lanes_past_its_line_give_way(crossroads, sign, kind):
    road = load_scenario(crossroads(sign=sign)).road
    assert lines(road, kind) == [(1, 49, None)]
    assert [lane.yields_to for lane in road.lanes] == [(), (5,), (4, 5), (), ()]


def test_a_light_outranks_a_sign_and_a_left_turn_still_gives_way(crossroads):
    road = load_scenario(crossroads({50: MAIN}, "206")).road
    assert lines(road, StopKind.SIGNAL, StopKind.STOP) == [(1, 49, 50)]
    assert [lane.yields_to for lane in road.lanes] == [(), (), (4,), (), ()]


def test_a_crosswalk_has_a_line_on_each_lane_that_crosses_it(crossroads):
    road = load_scenario(crossroads()).road
    assert lines(road, StopKind.CROSSWALK) == [(2, 19.25, None), (4, 45.25, None)]


@pytest.mark.parametrize(
    ("time", "light"),
    [(0.3, "RED"), (0.4, "GREEN"), (2.4, "AMBER"), (3.4, "RED"), (5.5, "RED"), (6.4, "GREEN")],
)
def test_a_light_follows_its_cycle(crossroads, time, light):
    assert load_scenario(crossroads({50: MAIN})).signals_at(time) == (Signal(50, Light[light]),)


def test_an_arrow_rules_its_own_turn_and_shows_the_main_light_while_dark(crossroads):
    arrow = ("left", {"inactive": 20, "green": 10})
    recording = load_scenario(crossroads({50: MAIN, 51: arrow}))
    assert lines(recording.road, StopKind.SIGNAL) == [(2, 0, 50), (3, 0, 51)]
    shown = [[signal.light.name for signal in recording.signals_at(time)] for time in (1, 4, 5)]
    assert shown == [["GREEN", "GREEN"], ["RED", "RED"], ["RED", "GREEN"]]


def test_lankershim_has_a_light_for_every_line(public_scenarios):
    recording = load_scenario(public_scenarios / "USA_Lanker-1_3_T-1.xml")
    shown = {signal.id: signal.light for signal in recording.signals_at(0.0)}
    assert len(recording.road.stop_lines) == 18
    assert {shown[line.signal] for line in recording.road.stop_lines} == {Light.RED, Light.GREEN}


def test_an_intersection_says_which_way_its_lanes_turn(crossroads):
    path = crossroads()
    ways = '<incomingLanelet ref="1"/><successorsStraight ref="2"/><successorsLeft ref="3"/>'
    junction = f'<intersection id="70"><incoming id="71">{ways}</incoming></intersection>'
    path.write_text(path.read_text().replace("<dynamicObstacle", f"{junction}<dynamicObstacle"))
    turns = [lane.turn_direction for lane in load_scenario(path).road.lanes]
    assert turns == [None, 0, 1, None, None]


def test_a_sign_or_light_that_is_not_obeyed_is_named(crossroads, caplog):
    load_scenario(crossroads({50: MAIN}, "206"))
    assert not caplog.text
    path = crossroads({50: MAIN}, "276")
    path.write_text(path.read_text().replace('<trafficLightRef ref="50"/>', ""))
    load_scenario(path)
    assert "lanelet 1: the sign NO_OVERTAKING_START is not obeyed" in caplog.text
    assert "light 50: no lanelet refers to it" in caplog.text


def test_a_limit_holds_until_the_next_sign(crossroads):
    path, value = crossroads(sign="274"), "</trafficSignID><additionalValue>{}</additionalValue>"
    text = path.read_text()
    sign = text[text.index('<trafficSign id="60">') : text.index("<dynamicObstacle")]
    slow, fast = (sign.replace("</trafficSignID>", value.format(limit)) for limit in (8, 20))
    text = text.replace(sign, slow + fast.replace('"60"', '"61"'))
    path.write_text(text.replace('<lanelet id="5">', '<lanelet id="5"><trafficSignRef ref="61"/>'))
    assert [lane.speed_limit for lane in load_scenario(path).road.lanes] == [8, 8, 8, 20, 20]


def test_a_lanelet_is_for_the_users_that_it_names(crossroads, caplog):
    path = crossroads()
    text = path.read_text()
    for lanelet, users in {
        4: "<userOneWay>bus</userOneWay>",
        5: "<userBidirectional>vehicle</userBidirectional>",
    }.items():
        text = text.replace(f'<lanelet id="{lanelet}">', f'<lanelet id="{lanelet}">{users}')
    path.write_text(text)
    assert set(load_scenario(path).road.index) == {1, 2, 3, 5}
    assert "lanelet 5: it is for both directions" in caplog.text
