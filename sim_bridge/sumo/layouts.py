"""The built-in road networks, which netconvert builds on first use."""

from __future__ import annotations

import contextlib
import hashlib
import importlib.metadata
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import sumo

from risk_planner.core.files import write_whole
from sim_bridge.simulator import SimulatorError

ARMS = {"east": 0, "north": 90, "west": 180, "south": 270}
"""The bearing of each arm of a junction, from +x [degrees]. Its edges are ARM-in and ARM-out."""
ARM_LENGTH = 220.0
"""The length of an arm, from the middle of the junction [m]."""
RING_RADIUS = 20.0
"""The radius of the roundabout's centre line [m]."""
TOWN_SOURCE = "tools/game/DRT/osm.net.xml"
"""Berlin-Adlershof, from OpenStreetMap, as the eclipse-sumo package ships it."""
TOWN_BOUNDARY = "1050,470,1660,1090"
"""The part of that network that is kept: the least x and y, and the greatest [m]."""

_MOTORWAY = {"speed": 33.33, "width": 3.6}
_RAMP = {"speed": 22.22, "width": 3.6, "numLanes": 1}
_STREET = {"speed": 13.89, "width": 3.4}
_SHAPING = (
    *("--no-turnarounds", "--offset.disable-normalization"),
    *("--junctions.internal-link-detail", "12", "--tls.cycle.time", "50"),
)

Layout = Callable[[Path], None]
"""Writes `nodes.xml` and `edges.xml`, and then `net.xml`, into a folder."""


def build_net(layout: Layout, scratch: Path) -> Path:
    """Return the layout's network: from the user's cache, or in `scratch` if that is read-only."""
    recipe = Path(__file__).read_bytes() + importlib.metadata.version("eclipse-sumo").encode()
    name = f"{layout.__name__}-{hashlib.sha256(recipe).hexdigest()[:12]}.net.xml"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    cached = home / "risk_planner_sumo" / name
    if os.path.isfile(cached):
        return cached
    folder = Path(tempfile.mkdtemp(dir=scratch))
    layout(folder)
    with contextlib.suppress(OSError):
        write_whole(cached, (folder / "net.xml").read_bytes())
    return folder / "net.xml"


def element(tag: str, content: Iterable[str] = (), /, **attributes: object) -> str:
    """Return an XML element. A trailing underscore lets `from` be an attribute's name."""
    words = "".join(f' {name.rstrip("_")}="{value}"' for name, value in attributes.items())
    return f"<{tag}{words}>{''.join(content)}</{tag}>\n"


def netconvert(folder: Path, *options: str) -> None:
    command = [f"{sumo.SUMO_HOME}/bin/netconvert", "--xml-validation", "never", *options]
    try:
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    except OSError as error:
        raise SimulatorError(f"netconvert cannot start: {error}. Reinstall eclipse-sumo.") from None
    if result.returncode:
        raise SimulatorError(f"netconvert could not build the network: {result.stderr.strip()}")


def assemble(folder: Path, nodes: list[str], edges: list[str], links: Iterable[str] = ()) -> None:
    for name, content in (("nodes", nodes), ("edges", edges), ("connections", links)):
        (folder / f"{name}.xml").write_text(element(name, content))
    files = ("-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml", "-o", "net.xml")
    netconvert(folder, *files, *_SHAPING)


def on_ramp(folder: Path) -> None:
    """Three lanes, and a ramp that runs beside them for 250 m."""
    places = {"a": (0, 0), "b": (600, 0), "c": (850, 0), "d": (1500, 0), "r": (300, -45)}
    solid_line = element("lane", index=1, changeRight="authority")
    edges = [
        _carriageway("before", "a", "b", 3),
        _carriageway("beside", "b", "c", 4, solid_line),
        _carriageway("after", "c", "d", 3),
        _edge("ramp", "r", "b", shape=_slip_road(600, 300), priority=1, **_RAMP),
    ]
    links = [
        *_lane_links("before", "beside", (0, 1), (1, 2), (2, 3)),
        *_lane_links("ramp", "beside", (0, 0)),
        *_lane_links("beside", "after", (1, 0), (2, 1), (3, 2)),
    ]
    assemble(folder, [_node(name, *place) for name, place in places.items()], edges, links)


def off_ramp(folder: Path) -> None:
    """Three lanes, and a fourth that opens 200 m before it leaves them."""
    places = {"a": (0, 0), "b": (800, 0), "c": (1000, 0), "d": (1400, 0), "r": (1300, -45)}
    edges = [
        _carriageway("before", "a", "b", 3),
        _carriageway("beside", "b", "c", 4),
        _carriageway("after", "c", "d", 3),
        _edge("ramp", "c", "r", shape=_slip_road(1000, 1300), priority=1, **_RAMP),
    ]
    links = [
        *_lane_links("before", "beside", (0, 1), (1, 2), (2, 3)),
        *_lane_links("beside", "ramp", (0, 0)),
        *_lane_links("beside", "after", (1, 0), (2, 1), (3, 2)),
    ]
    assemble(folder, [_node(name, *place) for name, place in places.items()], edges, links)


def crossroads(folder: Path, control: str = "priority", lanes: int = 1) -> None:
    """The road from east to west is the major one."""
    nodes, edges = [_node("middle", 0, 0, type=control, radius=8)], []
    for arm, bearing in ARMS.items():
        nodes.append(_node(arm, *_polar(ARM_LENGTH, bearing)))
        edges += _arm(arm, "middle", numLanes=lanes, priority=1 if bearing % 180 else 2)
    assemble(folder, nodes, edges)


def signals(folder: Path) -> None:
    crossroads(folder, "traffic_light", lanes=2)


def roundabout(folder: Path) -> None:
    names = list(ARMS)
    nodes, edges = [], []
    for (arm, bearing), following in zip(ARMS.items(), names[1:] + names[:1], strict=True):
        nodes.append(_node(arm, *_polar(ARM_LENGTH, bearing)))
        nodes.append(_node(f"{arm}-ring", *_polar(RING_RADIUS, bearing), radius=10))
        edges += _arm(arm, f"{arm}-ring", priority=1)
        arc = _shape(_polar(RING_RADIUS, bearing + turn) for turn in range(0, 91, 5))
        ring = {"speed": 8.33, "width": 4.5, "priority": 2, "spreadType": "center"}
        edges.append(_edge(f"{arm}-ring", f"{arm}-ring", f"{following}-ring", shape=arc, **ring))
    ring_names = " ".join(f"{arm}-ring" for arm in ARMS)
    assemble(folder, nodes, [*edges, element("roundabout", nodes=ring_names, edges=ring_names)])


def town(folder: Path) -> None:
    """Cut the streets out of the real net, and join them up afresh without its U-turns."""
    netconvert(
        folder,
        *("-s", f"{sumo.SUMO_HOME}/{TOWN_SOURCE}", "--plain-output-prefix", "cut"),
        *("--keep-edges.in-boundary", TOWN_BOUNDARY, "--keep-edges.by-vclass", "passenger"),
        *("--keep-edges.components", "1"),
    )
    netconvert(
        folder,
        *("-n", "cut.nod.xml", "-e", "cut.edg.xml", "-t", "cut.typ.xml", "-o", "net.xml"),
        *("--geometry.remove", "--crossings.guess", "--default.junctions.radius", "5"),
        *_SHAPING,
    )


def _node(name: str, x: float, y: float, **attributes: object) -> str:
    return element("node", id=name, x=f"{x:.2f}", y=f"{y:.2f}", **attributes)


def _edge(name: str, start: str, end: str, *lanes: str, **attributes: object) -> str:
    return element("edge", lanes, id=name, from_=start, to=end, **attributes)


def _carriageway(name: str, start: str, end: str, count: int, *lanes: str) -> str:
    no_lorries = element("lane", index=count - 1, disallow="truck")
    return _edge(name, start, end, *lanes, no_lorries, numLanes=count, priority=2, **_MOTORWAY)


def _slip_road(joint: float, far: float) -> str:
    """Return a parabola that touches the carriageway's right edge at x = `joint`."""
    shares = [step / 20 for step in range(21)]
    kerb = -3 * _MOTORWAY["width"]
    return _shape(sorted((joint + (far - joint) * s, kerb - (45 + kerb) * s**2) for s in shares))


def _arm(arm: str, inner: str, **attributes: object) -> list[str]:
    return [
        _edge(f"{arm}-in", arm, inner, **_STREET, **attributes),
        _edge(f"{arm}-out", inner, arm, **_STREET, **attributes),
    ]


def _lane_links(source: str, target: str, *pairs: tuple[int, int]) -> list[str]:
    return [element("connection", from_=source, to=target, fromLane=a, toLane=b) for a, b in pairs]


def _polar(radius: float, bearing: float) -> tuple[float, float]:
    return radius * math.cos(math.radians(bearing)), radius * math.sin(math.radians(bearing))


def _shape(points: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in points)
