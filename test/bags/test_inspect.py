import json
import sqlite3
from contextlib import closing

import pytest

from risk_eval.cli import main

TALKER = {"/topic": 10, "/rosout": 10, "/parameter_events": 0}
SPLIT = dict(zip("ABCDEFGH", (804, 742, 742, 753, 804, 772, 731, 726), strict=True))
PUBLIC_BAGS = {
    "bags/mcap_talker": TALKER,
    "bags/mcap_talker/metadata.yaml": TALKER,
    "bags/mcap_talker/talker.mcap": TALKER,
    "bags/mcap_split_no_metadata": {"/chatter": 1324 + 1324 + 529},
    "bags/mcap_split_no_metadata/multiple_files_2.mcap": {"/chatter": 529},
    "bags/sqlite_split": {letter * 3: count for letter, count in SPLIT.items()},
    "bags/empty": {"/parameter_events": 0, "/rosout": 0},
    "autoware/bag_ego_trajectory.db3": {"/localization/kinematic_state": 2130},
}


def inspect(bag, output, *flags):
    return main(["inspect", str(bag), "--json", str(output), *flags])


@pytest.mark.parametrize("name", PUBLIC_BAGS)
def test_public_bags_have_the_right_counts(shared_data, tmp_path, name):
    assert inspect(shared_data / name, tmp_path / "out.json") == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert result["topics"] == result["declared"] == PUBLIC_BAGS[name]
    assert result["duration"] >= 0


def test_only_what_decodes_is_counted(tmp_path, write_bag, capsys):
    file = write_bag(tmp_path / "bag", range(5), "SQLITE3")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE messages SET data = x'0001' WHERE id < 3")
    assert inspect(file.parent, tmp_path / "out.json") == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["topics"], result["declared"]) == ({"/chatter": 3}, {"/chatter": 5})
    assert "2 messages were not decoded" in result["warnings"][0]
    assert "2 messages were not decoded" in capsys.readouterr().err


def test_existing_output_needs_force_and_the_bag_is_never_output(tmp_path, write_bag, capsys):
    file = write_bag(tmp_path / "bag", range(5))
    (output := tmp_path / "out.json").write_text("precious")
    assert inspect(file, output) == 2
    assert "--force" in capsys.readouterr().err
    assert output.read_text() == "precious"
    assert inspect(file, output, "--force") == 0
    assert json.loads(output.read_text())["topics"] == {"/chatter": 5}

    (link := tmp_path / "link.json").symlink_to(file)
    for target in (file, file.with_name("metadata.yaml"), link):
        before = target.read_bytes()
        assert inspect(file.parent, target, "--force") == 2
        assert target.read_bytes() == before
