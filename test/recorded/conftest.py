"""A small CommonRoad scenario with one of everything that is awkward."""

import numpy as np
import pytest


def exact(name, value):
    return f"<{name}><exact>{value}</exact></{name}>"


def interval(name, low, high):
    ends = f"<intervalStart>{low}</intervalStart><intervalEnd>{high}</intervalEnd>"
    return f"<{name}>{ends}</{name}>"


def point(x, y, name="point"):
    return f"<{name}><x>{x}</x><y>{y}</y></{name}>"


def rectangle(length, width, more=""):
    return f"<rectangle><length>{length}</length><width>{width}</width>{more}</rectangle>"


def lanelet(lanelet_id, start, end, y, links, left="dashed", right="dashed", kind="urban"):
    bounds = "".join(
        f"<{name}>{point(start, side)}{point(end, side)}<lineMarking>{line}</lineMarking></{name}>"
        for name, side, line in (("leftBound", y + 2, left), ("rightBound", y - 2, right))
    )
    return f'<lanelet id="{lanelet_id}">{bounds}{links}<laneletType>{kind}</laneletType></lanelet>'


def beside(side, lanelet_id):
    return f'<adjacent{side} ref="{lanelet_id}" drivingDir="same"/>'


def state(step, x, y, speed, heading=0.0):
    fields = exact("orientation", heading) + exact("time", step) + exact("velocity", speed)
    return f"<position>{point(x, y)}</position>{fields}"


def uncertain_state(step, x, y, speed):
    area = rectangle(1, 0.5, f"<orientation>0</orientation>{point(x, y, 'center')}")
    fields = interval("orientation", -0.1, 0.1) + interval("velocity", speed - 1, speed + 1)
    return f"<position>{area}</position>{exact('time', step)}{fields}"


def obstacle(obstacle_id, kind, shape, states, role="dynamicObstacle"):
    later = "".join(f"<state>{each}</state>" for each in states[1:])
    return (
        f'<{role} id="{obstacle_id}"><type>{kind}</type><shape>{shape}</shape>'
        f"<initialState>{states[0]}</initialState>"
        f"{later and f'<trajectory>{later}</trajectory>'}</{role}>"
    )


@pytest.fixture
def scenario_file(tmp_path):
    """Lane 1 ends beside lane 2, which runs on as 3. States come five times a second."""
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    car, disc = rectangle(4, 2), "<circle><radius>0.4</radius></circle>"
    wedge = f"<polygon>{point(0, -1)}{point(6, 0)}{point(0, 1)}</polygon>"
    parts = [
        "<scenarioTags><highway/></scenarioTags>",
        lanelet(1, 0, 200, 0, beside("Left", 2) + beside("Right", 4)),
        lanelet(2, 0, 200, 4, '<successor ref="3"/>' + beside("Right", 1), right="solid"),
        lanelet(3, 200, 300, 4, '<predecessor ref="2"/>'),
        lanelet(4, 0, 200, -4, beside("Left", 1), kind="sidewalk"),
        obstacle(20, "parkedVehicle", wedge, [state(0, 150, 0, 0)], "staticObstacle"),
        obstacle(21, "car", car, [state(k, 10 + 2 * k, 4, 10) for k in range(21)]),
        obstacle(22, "car", car, [uncertain_state(k, 40 + 3 * k, 4, 15) for k in range(16)]),
        obstacle(23, "car", car, [state(0, 90, 0, 10)]),
        obstacle(24, "pedestrian", disc, [state(k, 60 + k / 5, -4, 1) for k in range(5, 26)]),
    ]
    path = tmp_path / "ZAM_Test-1_1_T-1.xml"
    path.write_text(
        f'<commonRoad commonRoadVersion="2020a" benchmarkID="{path.stem}" timeStepSize="0.2">'
        f"{''.join(parts)}</commonRoad>"
    )
    return path


@pytest.fixture(scope="session")
def public_scenarios(shared_data):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    return shared_data / "commonroad"


def path_lanelet(lanelet_id, points, more="", kind="urban"):
    points = np.array(points, dtype=float)
    ahead = np.gradient(points, axis=0)
    leftward = 1.75 * ahead[:, ::-1] * (-1, 1) / np.hypot(*ahead.T)[:, None]
    bounds = "".join(
        f"<{name}>{''.join(point(*each) for each in points + side * leftward)}</{name}>"
        for name, side in (("leftBound", 1), ("rightBound", -1))
    )
    return f'<lanelet id="{lanelet_id}">{bounds}{more}<laneletType>{kind}</laneletType></lanelet>'


def traffic_light(light_id, direction, phases):
    cycle = "".join(
        f"<cycleElement><duration>{steps}</duration><color>{colour}</color></cycleElement>"
        for colour, steps in phases.items()
    )
    return (
        f'<trafficLight id="{light_id}"><cycle>{cycle}<timeOffset>2</timeOffset></cycle>'
        f"<position>{point(5, -10)}</position><direction>{direction}</direction></trafficLight>"
    )


@pytest.fixture
def crossroads(tmp_path):
    """Lane 1 comes from the south, with the lights or the sign, and goes on as 2 or left as 3.

    Lane 4 comes from the north, and 5 from the west. A crosswalk lies across the northern arm.
    """
    pytest.importorskip("commonroad", reason="needs the commonroad extra")

    def write(lights=None, sign=None):
        lights = lights or {}
        bend = np.linspace(0, np.pi / 2, 12)
        south = '<successor ref="2"/><successor ref="3"/>'
        south += (
            f"<stopLine>{point(0, -11)}{point(4, -11)}<lineMarking>solid</lineMarking></stopLine>"
        )
        south += "".join(f'<trafficLightRef ref="{i}"/>' for i in lights)
        south += '<trafficSignRef ref="60"/>' if sign else ""
        element = f"<trafficSignElement><trafficSignID>{sign}</trafficSignID></trafficSignElement>"
        parts = [
            "<scenarioTags><urban/></scenarioTags>",
            path_lanelet(1, [(2, -60), (2, -10)], south),
            path_lanelet(2, [(2, -10), (2, 60)]),
            path_lanelet(3, np.column_stack((12 * np.cos(bend) - 10, 12 * np.sin(bend) - 10))),
            path_lanelet(4, [(-2, 60), (-2, -60)]),
            path_lanelet(5, [(-60, -2), (60, -2)]),
            path_lanelet(6, [(-5, 12), (5, 12)], kind="crosswalk"),
            f'<trafficSign id="60">{element}</trafficSign>' if sign else "",
            *(traffic_light(i, *light) for i, light in lights.items()),
            obstacle(21, "car", rectangle(4, 2), [state(k, 2, k - 50, 5, 1.57) for k in range(12)]),
        ]
        path = tmp_path / "DEU_Cross-1_1_T-1.xml"
        path.write_text(
            f'<commonRoad commonRoadVersion="2020a" benchmarkID="{path.stem}" timeStepSize="0.2">'
            f"{''.join(parts)}</commonRoad>"
        )
        return path

    return write
