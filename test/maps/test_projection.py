import shutil

import numpy as np
import pytest

from risk_planner.maps import MapError, load_lanelet2
from risk_planner.maps.lanelet2.reader import load_with_heights

ORIGIN = "map_origin: {latitude: 35.9, longitude: 139.93, altitude: 0}"


@pytest.fixture
def load_with(cases, tmp_path):
    def load(info, name="mgrs_without_local_xy.osm", origin=None):
        (tmp_path / "map_projector_info.yaml").write_text(info)
        return load_lanelet2(shutil.copy(cases / name, tmp_path), origin)

    return load


def test_mgrs_is_utm_within_its_square(cases, load_with):
    plain = load_lanelet2(cases / "mgrs_without_local_xy.osm").lane(20).centre
    assert plain[0, 1] > 3.9e6
    mgrs = load_with("projector_type: MGRS\nmgrs_grid: 54SVE").lane(20).centre
    assert mgrs == pytest.approx(plain % 100_000, abs=1e-6)
    road, _ = load_with_heights(cases / "mgrs_without_local_xy.osm", in_mgrs=True)
    assert road.lane(20).centre == pytest.approx(mgrs)


def test_local_cartesian_utm_is_utm_from_the_origin(cases, load_with):
    road = load_lanelet2(cases / "mgrs_without_local_xy.osm", (35.9, 139.93))
    assert load_with(f"projector_type: LocalCartesianUTM\n{ORIGIN}") == road
    assert load_with("projector_type: MGRS", origin=(35.9, 139.93)) == road


@pytest.mark.parametrize(
    ("info", "scale"),
    [
        ("LocalCartesian", 1.0),
        ("TransverseMercator", 0.9996),
        ("TransverseMercator\nscale_factor: 0.99", 0.99),
    ],
)
def test_other_projectors_point_north_at_their_origin(load_with, info, scale):
    """The lane runs along a parallel, on which a degree is 90,278 m."""
    lane = load_with(f"projector_type: {info}\n{ORIGIN}").lane(20)
    degrees_east = np.array([139.9300554324, 139.9311640798]) - 139.93
    assert lane.centre[:, 0] == pytest.approx(degrees_east * 90_278 * scale, abs=0.005)
    assert lane.centre[0, 1] == pytest.approx(lane.centre[1, 1], abs=0.005)
    assert -3.5 < lane.centre[0, 1] < 0


@pytest.mark.parametrize("kind", ["Local", "MGRS"])
def test_a_map_with_no_latitudes_keeps_its_local_positions(cases, load_with, caplog, kind):
    assert load_with(f"projector_type: {kind}", "fork.osm") == load_lanelet2(cases / "fork.osm")
    assert ("no node has a latitude" in caplog.text) == (kind == "MGRS")


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        ("projector_type: [", "not valid YAML"),
        ("projector_type: MGRS\nprojector_type: Local", "line 2: projector_type is given twice"),
        pytest.param(
            "a: " + "[" * 1000 + "]" * 1000, "nested too deeply|nesting depth", id="nested"
        ),
        ("", "projector_type None"),
        ("projector_type: MGRS\nscale_facter: 1", "did you mean 'scale_factor'"),
        ("projector_type: Lambert", "'Lambert', not one of MGRS"),
        ("projector_type: LocalCartesian", "needs a map_origin"),
        (f"projector_type: TransverseMercator\n{ORIGIN}\nscale_factor: 0", "scale_factor"),
    ],
)
def test_a_bad_projector_file_is_named(load_with, info, cause):
    with pytest.raises(MapError, match=f"(?s)map_projector_info.yaml.*{cause}"):
        load_with(info)


@pytest.mark.parametrize(
    "name", ["map_projector_info.yml", "Map_Projector_Info.YAML", "map_projector_info.yaml.txt"]
)
def test_the_projector_file_is_found_however_it_was_saved(load_with, tmp_path, caplog, name):
    road = load_with(f"projector_type: TransverseMercator\n{ORIGIN}")
    (tmp_path / "map_projector_info.yaml").rename(tmp_path / name)
    assert load_lanelet2(tmp_path / "mgrs_without_local_xy.osm") == road
    assert not caplog.text

    assert load_with("projector_type: MGRS") != road
    assert f"{name} is not read; map_projector_info.yaml is" in caplog.text


def test_a_map_on_the_equator_needs_no_origin(cases):
    road = load_lanelet2(cases / "equator_like_carla.osm")
    assert sum(lane.width for lane in road.lanes) == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("place", ['lat="0" lon="0"', 'lat="89" lon="139"'])
def test_a_stray_first_node_moves_nothing(cases, tmp_path, place):
    path = cases / "mgrs_without_local_xy.osm"
    text = path.read_text().replace("<node", f'<node id="99" {place}/><node', 1)
    (tmp_path / "map.osm").write_text(text)
    assert load_lanelet2(tmp_path / "map.osm") == load_lanelet2(path)
