"""Every stored form of a bag gives the same messages, in time order, and stays unchanged."""

import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.writer import CompressionType, IndexType, Writer

from risk_eval.bags import Bag
from risk_planner.core.errors import InputError

STORAGES = ["MCAP", "SQLITE3"]


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("compression", ["NONE", "FILE", "MESSAGE"])
def test_folder_metadata_file_and_no_metadata_read_alike(
    tmp_path, write_bag, read_bag, storage, compression
):
    file = write_bag(tmp_path / "bag", range(30), storage, compression)
    folder = file.parent.rename(tmp_path / "fahrt 50% #2 ü?")
    before = snapshot(folder)
    for path in (folder, folder / "metadata.yaml", folder / file.name):
        assert read_bag(path) == (list(range(30)), "")
    assert snapshot(folder) == before

    (folder / "metadata.yaml").unlink()
    numbers, warnings = read_bag(folder)
    assert numbers == list(range(30))
    assert "no metadata.yaml" in warnings


@pytest.mark.parametrize("compression", list(CompressionType))
@pytest.mark.parametrize(
    "options",
    [{}, {"use_chunking": False}, {"index_types": IndexType.NONE, "use_statistics": False}],
    ids=["indexed", "unchunked", "unindexed"],
)
def test_mcap_layouts(tmp_path, text_message, read_bag, compression, options):
    file = tmp_path / "plain.mcap"
    with file.open("wb") as stream:
        writer = Writer(stream, chunk_size=300, compression=compression, **options)
        writer.start("ros2")
        schema = writer.register_schema("std_msgs/msg/String", "ros2msg", b"string data")
        channel = writer.register_channel("/chatter", "cdr", schema)
        for time in reversed(range(50)):
            writer.add_message(channel, time, text_message(str(time)), time)
        writer.finish()
    assert read_bag(file) == (list(range(50)), "")


@settings(max_examples=15)
@given(times=st.lists(st.integers(0, 20), max_size=40), storage=st.sampled_from(STORAGES))
def test_any_order_is_sorted_and_ties_keep_theirs(
    tmp_path_factory, write_bag, read_bag, times, storage
):
    file = write_bag(tmp_path_factory.mktemp("order") / "bag", times, storage, padding=100_000)
    assert read_bag(file) == (sorted(range(len(times)), key=times.__getitem__), "")


def test_overlapping_splits_are_merged(tmp_path, write_bag):
    (tmp_path / "bag").mkdir()
    for number, storage, times in ((2, "MCAP", [1, 4, 5]), (10, "SQLITE3", [0, 2, 3, 6])):
        file = write_bag(tmp_path / str(number), times, storage)
        file.rename(tmp_path / "bag" / f"bag_{number}{file.suffix}")
    with Bag(tmp_path / "bag") as bag:
        assert [message.time for message in bag.messages(bag.counts)] == list(range(7))


def test_a_file_beside_its_unpacked_twin_counts_once(tmp_path, write_bag, read_bag):
    write_bag(tmp_path / "bag", range(5), "SQLITE3", "FILE")
    shutil.copy(write_bag(tmp_path / "other" / "bag", range(5), "SQLITE3"), tmp_path / "bag")
    assert read_bag(tmp_path / "bag") == (list(range(5)), "")


def test_messages_still_in_a_write_ahead_log_are_read(tmp_path, write_bag, read_bag, text_message):
    file = write_bag(tmp_path / "live", range(3), "SQLITE3")
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (4, 1, 3, ?)", [text_message("3")])
        killed = shutil.copytree(file.parent, tmp_path / "killed")
    before = snapshot(killed)
    killed.chmod(0o555)
    assert read_bag(killed) == ([0, 1, 2, 3], "")
    assert snapshot(killed) == before


@pytest.mark.parametrize(
    ("storage", "compression"), [("MCAP", "NONE"), ("SQLITE3", "NONE"), ("MCAP", "FILE")]
)
def test_a_bag_cut_short_keeps_its_start_and_says_so(
    tmp_path, write_bag, read_bag, storage, compression
):
    file = write_bag(tmp_path / "bag", range(2000), storage, compression, padding=300)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    numbers, warnings = read_bag(file.parent)
    assert len(numbers) > 500
    assert numbers == list(range(len(numbers)))
    assert "cut short" in warnings
    assert f"{len(numbers)} of 2000 declared" in warnings


@settings(max_examples=30)
@given(storage=st.sampled_from(STORAGES), place=st.integers(0, 999), cut=st.booleans())
def test_damage_anywhere_loses_nothing_in_silence(tmp_path_factory, write_bag, storage, place, cut):
    file = write_bag(tmp_path_factory.mktemp("damage") / "bag", range(200), storage)
    data = file.read_bytes()
    offset = len(data) * place // 1000
    file.write_bytes(data[:offset] + (b"" if cut else b"\xff" * 16 + data[offset + 16 :]))
    try:
        with Bag(file.parent) as bag:
            found = sum(1 for _ in bag.messages(bag.counts))
    except InputError as error:
        assert "not a ROS 2 bag" in str(error)
    else:
        assert found == 200 or bag.warnings


def test_a_missing_split_and_an_unlisted_one_are_named(tmp_path, write_bag, read_bag):
    file = write_bag(tmp_path / "bag", range(5))
    metadata = yaml.safe_load((file.parent / "metadata.yaml").read_text())
    about = metadata["rosbag2_bagfile_information"]
    about["relative_file_paths"] = ["old_name/lost.mcap"]
    about["topics_with_message_count"][0]["message_count"] = 9
    (file.parent / "metadata.yaml").write_text(yaml.dump(metadata))
    numbers, warnings = read_bag(file.parent)
    assert numbers == list(range(5))
    assert "lost.mcap is listed in metadata.yaml but is missing" in warnings
    assert "bag.mcap is not listed" in warnings
    assert "5 of 9 declared" in warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", ""),
        ("rosbag2_bagfile_information: [", "not valid YAML"),
        ("just: words", ""),
        pytest.param("a: " + "[" * 900 + "]" * 900, "nested too deeply", id="nested"),
    ],
)
def test_broken_metadata_is_reported_and_passed_over(tmp_path, write_bag, read_bag, text, cause):
    file = write_bag(tmp_path / "bag", range(5))
    (file.parent / "metadata.yaml").write_text(text)
    numbers, warnings = read_bag(file.parent)
    assert numbers == list(range(5))
    assert "cannot be understood" in warnings and cause in warnings


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("old.bag", b"#ROSBAG V2.0\n", "ROS 1 bag"),
        ("new.mcap", b"", "is empty"),
        ("notes.db3", b"hello", "neither an MCAP nor an SQLite"),
        ("params.yaml", b"seed: 1", "not a bag's metadata.yaml"),
    ],
)
def test_what_is_not_a_bag_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Bag(tmp_path / name)


def test_a_folder_of_bags_points_to_one(tmp_path, write_bag):
    write_bag(tmp_path / "monday", range(2))
    with pytest.raises(InputError, match=r"inside it, such as .*monday"):
        Bag(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        Bag(tmp_path / "tuesday")
