"""From the path that a user gives to the bag's files, and to what its metadata.yaml declares."""

from __future__ import annotations

import re
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from risk_eval.bags import mcap, sqlite
from risk_eval.bags.storage import ZSTD_MAGIC, Storage, Topic, is_latched, zstd
from risk_planner.core.errors import InputError
from risk_planner.core.yaml_file import YamlError, read_yaml

METADATA = "metadata.yaml"

_MAX_METADATA_BYTES = 10_000_000
"""The largest metadata.yaml, which is enough for thousands of topics and files [bytes]."""
_STORAGE_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:mcap|db3)(?:\.zstd?)?", re.IGNORECASE)
_SIDE_FILES = ("-wal", "-journal")

Warn = Callable[[str], None]


@dataclass
class Listing:
    files: list[Path] = field(default_factory=list)
    declared: dict[Topic, int] = field(default_factory=dict)
    """The counts in metadata.yaml, if it describes just these files."""


def list_bag(path: Path, warn: Warn) -> Listing:
    """List the bag that `path` means: a folder, its metadata.yaml or one storage file."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_dir():
        return _list_folder(path, path / METADATA, warn)
    if path.suffix.lower() in (".yaml", ".yml"):
        if path.name != METADATA and not _read_metadata(path, warn).files:
            raise InputError(f"{path} is not a bag's {METADATA}")
        return _list_folder(path.parent, path, warn)
    described = _read_metadata(path.with_name(METADATA), lambda _: None)
    if described.files == [path]:
        return described
    if path in described.files:
        warn(f"{path.name} is one of the {len(described.files)} files of the bag {path.parent}")
    return Listing([path])


def is_bag_file(path: Path) -> bool:
    """Whether the name is one that rosbag2 gives to a part of a bag."""
    return path.name == METADATA or _STORAGE_NAME.fullmatch(path.name) is not None


def is_bag(path: Path) -> bool:
    """Whether it is a part of a bag by its name, or a folder that holds one."""
    return any(map(is_bag_file, path.iterdir())) if path.is_dir() else is_bag_file(path)


def earlier_splits(file: Path) -> list[Path]:
    """Return the files beside `file` that its recorder wrote before it."""
    stem, number = _split_position(file)
    return [
        other
        for other in _storage_files(file.parent)
        if (stem, 0) <= _split_position(other) < (stem, number)
    ]


def open_storage(file: Path, scratch: Callable[[], Path], warn: Warn) -> Storage | None:
    """Survey a file, by its content rather than its name; None if it is neither format.

    What must be unpacked or repaired first is copied into a new folder from `scratch`.
    """
    with file.open("rb") as stream:
        head = stream.read(len(sqlite.MAGIC))
    if head.startswith(ZSTD_MAGIC):
        return open_storage(_unpacked(file, scratch(), warn), scratch, warn)
    if head.startswith(mcap.MAGIC):
        return mcap.McapFile(file, warn)
    if head == sqlite.MAGIC:
        return sqlite.SqliteFile(_with_side_files_applied(file, scratch, warn), warn)
    if head.startswith(b"#ROSBAG"):
        warn("is a ROS 1 bag; turn it into a ROS 2 bag with rosbags-convert")
    else:
        warn("is neither an MCAP nor an SQLite file" if head else "is empty")
    return None


def _list_folder(folder: Path, metadata: Path, warn: Warn) -> Listing:
    listing = _read_metadata(metadata, warn)
    listed = {_packed_or_not(file): file for file in listing.files}
    present = {_packed_or_not(file): file for file in _storage_files(folder)}
    present |= {name: file for name, file in listed.items() if file.is_file()}
    if not present:
        inner = sorted(str(file.parent) for file in folder.glob(f"*/{METADATA}"))
        hint = f"; give one of the bags inside it, such as {inner[0]}" if inner else ""
        raise InputError(f"{folder} holds no .mcap or .db3 file{hint}")
    if not metadata.is_file():
        warn(f"there is no {METADATA}, as after a killed recorder, so the end may be missing")
    for name in sorted(listed.keys() - present.keys()):
        warn(f"{listed[name].name} is listed in {metadata.name} but is missing")
    for name in sorted(present.keys() - listed.keys()) if listed else ():
        warn(f"{present[name].name} is not listed in {metadata.name}; it is read too")
    return Listing(list(present.values()), listing.declared)


def _read_metadata(file: Path, warn: Warn) -> Listing:
    if not file.is_file():
        return Listing()
    listing = Listing()
    try:
        content = read_yaml(file, _MAX_METADATA_BYTES)["rosbag2_bagfile_information"]
        # Early versions put the folder's name, as it then was, before each file's.
        listing.files = [
            file.with_name(PureWindowsPath(name).name) for name in content["relative_file_paths"]
        ]
        for entry in content["topics_with_message_count"] or ():
            about = entry["topic_metadata"]
            latched = is_latched(about.get("offered_qos_profiles"))
            topic = Topic(str(about["name"]), str(about["type"]), latched)
            listing.declared[topic] = listing.declared.get(topic, 0) + int(entry["message_count"])
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f": {error}" if isinstance(error, YamlError) else ""
        warn(f"{file.name} cannot be understood, so the counts cannot be checked against it{cause}")
        return Listing()
    return listing


def _storage_files(folder: Path) -> list[Path]:
    """List in recording order. `ros2 bag play` leaves unpacked twins; each pair counts once."""
    files = {
        _packed_or_not(file): file
        for file in sorted(folder.iterdir())
        if _STORAGE_NAME.fullmatch(file.name) and file.is_file() and not file.name.startswith("._")
    }
    return sorted(files.values(), key=_split_position)


def _packed_or_not(file: Path) -> str:
    return re.sub(r"\.zstd?$", "", file.name)


def _split_position(file: Path) -> tuple[str, int]:
    match = _STORAGE_NAME.fullmatch(file.name)
    return (match[1], int(match[2] or -1)) if match else (file.name, -1)


def _unpacked(file: Path, folder: Path, warn: Warn) -> Path:
    copy = folder / "unpacked"
    with zstd.ZstdFile(file) as source, copy.open("wb") as target:
        try:
            while data := source.read1():
                target.write(data)
        except (EOFError, zstd.ZstdError):
            warn("cannot be unpacked to its end")
    return copy


def _with_side_files_applied(file: Path, scratch: Callable[[], Path], warn: Warn) -> Path:
    """A killed recorder's last messages are in a log, which SQLite can apply only by writing."""
    sides = [Path(f"{file}{suffix}") for suffix in _SIDE_FILES]
    sides = [side for side in sides if side.is_file() and side.stat().st_size]
    if not sides:
        return file
    folder = scratch()
    for source in (file, *sides):
        shutil.copyfile(source, folder / source.name)
    try:
        with closing(sqlite3.connect(folder / file.name)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.DatabaseError as error:
        warn(f"has a log, {sides[0].name}, that cannot be applied ({error})")
    return folder / file.name
