"""CSV tables of tracks."""

import pytest

from risk_planner import Kind
from sim_bridge.recorded.track_table import is_track_table, load_track_table
from sim_bridge.simulator import SimulatorError

TABLE = """track_id,timestamp_ms,agent_type,x,y,vx,vy
P1,0,pedestrian,0,0,0,1
7,200,Bike,5,0,4,0
P1,200,pedestrian,0,0.2,0,1
7,0,Bike,4.2,0,4,0
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "tracks.csv"
    path.write_bytes(text.encode(encoding))
    return load_track_table(path)


def test_rows_in_any_order_become_a_state_for_each_tick(tmp_path):
    walker, rider = (track.states for track in load(tmp_path, TABLE).tracks.values())
    assert (walker[0].kind, rider[0].kind) == (Kind.PEDESTRIAN, Kind.RIDER)
    assert [state.x for state in rider] == pytest.approx([4.2, 4.6, 5])
    assert walker[0].heading == pytest.approx(1.5708, abs=1e-4)


def test_a_spreadsheets_copy_reads_the_same(tmp_path):
    saved = (
        TABLE.replace(",", ", ").replace("\n", "\r\n").replace("track_id", "Track_ID") + ",,\r\n"
    )
    assert load(tmp_path, saved, "utf-8-sig").tracks == load(tmp_path, TABLE).tracks


def test_a_pause_is_not_bridged(tmp_path):
    assert len(load(tmp_path, TABLE + "7,9000,Bike,50,0,4,0\n").tracks) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace(",", ";"), "comma-separated columns"),
        (TABLE.replace(",vy", ""), "columns vy"),
        (TABLE.replace("4.2", "nan"), "line 5"),
        (TABLE.replace("4.2", "4,2"), "line 5"),
        (TABLE + "7,400\n", "line 6"),
        (TABLE.partition("\n")[0], "no tracks"),
        (TABLE + "7,9e11,Bike,5,0,4,0\n", "limit"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    with pytest.raises(SimulatorError, match=f"tracks.csv: .*{cause}"):
        load(tmp_path, text)


def test_of_a_datasets_tables_only_those_of_tracks_count(shared_data):
    names = [path.name for path in sorted((shared_data / "sind").iterdir()) if is_track_table(path)]
    assert names == ["changchun_pedestrians.csv", "xian_pedestrians.csv"]
