"""What a SUMO `.net.xml` says about lanes and the links between them."""

from __future__ import annotations

import xml.sax
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.sax.xmlreader import AttributesImpl

import numpy as np
import sumolib
from numpy.typing import NDArray
from sumolib.net.connection import Connection

from sim_bridge.simulator import SimulatorError

EGO_CLASS = "passenger"
ROAD_CLASSES = (EGO_CLASS, "bus", "truck", "taxi", "delivery", "tram", "bicycle")
LightLink = tuple[str, int]
"""A traffic light's name, and a position in its state."""


@dataclass(frozen=True, eq=False)
class NetLane:
    name: str
    edge: str
    index: int
    """0 is beside the kerb."""
    function: str
    """Its edge's: normal, internal (within a junction), crossing or walkingarea."""
    shape: NDArray[np.float64]
    width: float
    speed: float
    classes: frozenset[str]
    """Those of `ROAD_CLASSES` that may use it, and pedestrian."""
    may_change: tuple[bool, bool]
    """Whether the ego may leave it for the next lower index, and for the next higher."""


@dataclass(frozen=True, eq=False)
class Link:
    """One way through a junction, from a lane's end to a lane's start."""

    source: NetLane
    target: NetLane
    via: tuple[NetLane, ...]
    """The lanes within the junction. Between two of them is a place to wait."""
    direction: str
    state: str
    """SUMO's letter for its right of way, such as M for major and s for a stop sign."""
    light: LightLink | None
    gives_way_to: tuple[str, ...]
    """The last lane within the junction of each link, or crossing, that has priority."""

    @property
    def is_u_turn(self) -> bool:
        return self.direction in ("t", "T")


@dataclass(frozen=True)
class Net:
    lanes: dict[str, NetLane]
    edges: dict[str, list[NetLane]]
    links: list[Link]
    crossing_lights: dict[str, LightLink]
    """By the name of the crossing's edge."""
    left_hand: bool
    set_back: tuple[str, ...]
    """The edges that have a `stopOffset`."""


def read_net(path: Path) -> Net:
    reader = _Reader()
    try:
        with sumolib.miscutils.openz(str(path), "rb") as file:
            xml.sax.parse(file, reader)
        return reader.net()
    except (OSError, EOFError, xml.sax.SAXException, LookupError, ValueError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SimulatorError(
            f"{path} is not a SUMO network that can be driven: {fault}. "
            f"Rebuild it: netconvert -s {path.name} --no-internal-links false -o new.net.xml"
        ) from None


class _Reader(sumolib.net.NetReader):
    """sumolib's reader, which here also notes the attributes that it would drop."""

    def __init__(self) -> None:
        super().__init__(withPedestrianConnections=True, withMacroConnectors=True)
        self._parent = ""
        """The id of the road type or the edge that is being read."""
        self._internal_lanes: list[str] = []
        """Those of the junction that is being read. Its nth request is about the nth of them."""
        self._left_hand = False
        self._type_limits: dict[str, float] = {}
        self._set_back: list[str] = []
        self._lane_attributes: dict[str, AttributesImpl] = {}
        self._gives_way_to: dict[str, tuple[str, ...]] = {}

    def startElement(self, tag: str, attributes: AttributesImpl) -> None:
        super().startElement(tag, attributes)
        if tag == "net":
            self._left_hand = attributes.get("lefthand") in ("true", "1")
        elif tag in ("type", "edge"):
            self._parent = attributes["id"]
        elif tag == "restriction" and attributes["vClass"] == EGO_CLASS:
            self._type_limits[self._parent] = float(attributes["speed"])
        elif tag == "stopOffset":
            self._set_back.append(self._parent)
        elif tag == "lane":
            self._lane_attributes[attributes["id"]] = attributes
        elif tag == "junction":
            self._internal_lanes = attributes.get("intLanes", "").split()
        elif tag == "request" and int(attributes["index"]) < len(self._internal_lanes):
            bits = zip(self._internal_lanes, reversed(attributes["response"]), strict=False)
            name = self._internal_lanes[int(attributes["index"])]
            self._gives_way_to[name] = tuple(other for other, bit in bits if bit == "1")

    def net(self) -> Net:
        sumo_edges = self.getNet().getEdges()
        edges = {edge.getID(): list(map(self._lane, edge.getLanes())) for edge in sumo_edges}
        lanes = {lane.name: lane for edge in edges.values() for lane in edge}
        connections = [
            connection
            for edge in sumo_edges
            for lane in edge.getLanes()
            for connection in lane.getOutgoing()
        ]
        links = list(self._links(connections, lanes))
        if links and not any(link.via for link in links):
            raise ValueError("its junctions have no internal lanes, so cars would jump across them")
        crossing_lights = {
            connection.getTo().getID(): light
            for connection in connections
            if (light := _light(connection)) and connection.getTo().getFunction() == "crossing"
        }
        set_back = tuple(dict.fromkeys(self._set_back))
        return Net(lanes, edges, links, crossing_lights, self._left_hand, set_back)

    def _lane(self, lane: sumolib.net.lane.Lane) -> NetLane:
        edge, attributes = lane.getEdge(), self._lane_attributes[lane.getID()]

        def lists(attribute: str, kind: str, default: str = "all") -> bool:
            return not {kind, "all"}.isdisjoint((attributes.get(attribute) or default).split())

        return NetLane(
            name=lane.getID(),
            edge=edge.getID(),
            index=lane.getIndex(),
            function=edge.getFunction() or "normal",
            shape=np.array(lane.getShape()),
            width=lane.getWidth(),
            # The limit of the edge's type for the ego's class outranks the lane's own.
            speed=self._type_limits.get(edge.getType()) or lane.getSpeed(),
            # sumolib's `allows` takes allow="all" for the name of a class.
            classes=frozenset(
                kind
                for kind in (*ROAD_CLASSES, "pedestrian")
                if lists("allow", kind) and not lists("disallow", kind, "")
            ),
            may_change=(lists("changeRight", EGO_CLASS), lists("changeLeft", EGO_CLASS)),
        )

    def _links(self, connections: list[Connection], lanes: dict[str, NetLane]) -> Iterator[Link]:
        onward = {each.getFromLane().getID(): each.getViaLaneID() for each in connections}
        for connection in connections:
            source = lanes[connection.getFromLane().getID()]
            target = lanes[connection.getToLane().getID()]
            if source.function != "normal" or target.function != "normal":
                continue
            via: list[NetLane] = []
            name = connection.getViaLaneID()
            while name and lanes[name] not in via:
                via.append(lanes[name])
                name = onward.get(name)
            yield Link(
                source,
                target,
                tuple(via),
                connection.getDirection(),
                connection.getState(),
                _light(connection),
                self._gives_way_to.get(via[-1].name, ()) if via else (),
            )


def _light(connection: Connection) -> LightLink | None:
    name, index = connection.getTLSID(), connection.getTLLinkIndex()
    return (name, index) if name and index >= 0 else None
