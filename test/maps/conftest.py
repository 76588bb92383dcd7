"""Small Lanelet2 maps, written as the tests need them."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from risk_planner.maps import load_lanelet2


class MapFile:
    """Ways that share a point share its node. Tags are given as a dict."""

    def __init__(self, path):
        self.path = path
        self._root = ElementTree.Element("osm")
        self._nodes = {}

    def way(self, points, tags=None):
        way, way_id = self._add("way", {"type": "line_thin", "subtype": "solid", **(tags or {})})
        for x, y in points:
            if (x, y) not in self._nodes:
                self._nodes[x, y] = self._add("node", {"local_x": x, "local_y": y})[1]
            ElementTree.SubElement(way, "nd", ref=str(self._nodes[x, y]))
        return way_id

    def relation(self, members, tags, relation_id=None):
        relation, relation_id = self._add("relation", tags, relation_id)
        for role, member in members:
            ElementTree.SubElement(relation, "member", role=role, ref=str(member))
        return relation_id

    def lanelet(self, lanelet_id, left, right, tags=None, members=()):
        members = [("left", left), ("right", right), *members]
        return self.relation(
            members, {"type": "lanelet", "subtype": "road", **(tags or {})}, lanelet_id
        )

    def eastward(self, lanelet_id, start=0, end=100, y=0, tags=None, members=()):
        """Add a lanelet 4 m wide, whose right bound is at `y`."""
        left, right = (self.way([(start, side), (end, side)]) for side in (y + 4, y))
        return self.lanelet(lanelet_id, left, right, tags, members)

    def save(self):
        ElementTree.ElementTree(self._root).write(self.path, "utf-8", xml_declaration=True)
        return self.path

    def load(self):
        return load_lanelet2(self.save())

    def _add(self, kind, tags, element_id=None):
        element_id = 1000 + len(self._root) if element_id is None else element_id
        element = ElementTree.SubElement(self._root, kind, id=str(element_id))
        for key, value in tags.items():
            ElementTree.SubElement(element, "tag", k=key, v=str(value))
        return element, element_id


@pytest.fixture(scope="session")
def new_map(tmp_path_factory):
    return lambda: MapFile(tmp_path_factory.mktemp("map") / "map.osm")


@pytest.fixture
def osm(new_map):
    return new_map()


@pytest.fixture(scope="session")
def cases():
    """The folder of small maps that each show one awkward thing."""
    return Path(__file__).with_name("files")
