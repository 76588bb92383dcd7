"""A drive as the node would have recorded it, packed so that it can travel with a result."""

from __future__ import annotations

import base64
import io
import itertools
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from risk_eval.bags.scenes import START
from risk_eval.bench.jobs import Setup
from risk_planner import Decision, PlannerConfig, Scene
from risk_planner.core.files import write_whole
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.messages.geometry import make_header, nanoseconds
from risk_planner.ros.messages.typestore import known_types
from risk_planner.ros.outputs.answers import answer_messages
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.parameter_file import Parameters
from risk_planner.ros.scenes import mission_messages, observation_messages, road_messages
from risk_planner.ros.settings import INPUT_TOPICS

POLICY_FILE = "policy.npz"
"""A learner's bag holds the network that drove, without which it cannot be replayed."""


def pack_bag(scenes: Sequence[Scene], decisions: Sequence[Decision], setup: Setup) -> str:
    """Return a ZIP archive of the bag's files, in Base64. A reference makes no decisions."""
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        with Recorder(Path(scratch, "incident")) as recorder:
            _record(recorder, scenes, decisions, setup.config or PlannerConfig())
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(recorder.folder.iterdir()):
                archive.write(path, path.name)
            if setup.policy:
                archive.writestr(POLICY_FILE, setup.policy)
    return base64.b64encode(packed.getvalue()).decode()


def unpack_bag(folder: Path, packed: str) -> None:
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(packed))) as archive:
        for name in archive.namelist():
            write_whole(folder / Path(name).name, archive.read(name))


def _record(
    recorder: Recorder,
    scenes: Sequence[Scene],
    decisions: Sequence[Decision],
    config: PlannerConfig,
) -> None:
    types, first = known_types().types.__getitem__, scenes[0]
    stamp = nanoseconds(START + first.time)
    recorder.write_settings(Parameters(config).updated({"trigger": "input"}).values(), stamp)
    header = make_header(types, stamp)
    once = road_messages(types, header, first.road) | mission_messages(types, header, first)
    for role, message in once.items():
        recorder.write(f"/{INPUT_TOPICS[role]}", message, stamp, latched=True)
    for scene, decision in itertools.zip_longest(scenes, decisions):
        stamp = nanoseconds(START + scene.time)
        header = make_header(types, stamp)
        for role, message in observation_messages(types, header, scene).items():
            recorder.write(f"/{INPUT_TOPICS[role]}", message, stamp)
        if decision is None:
            continue
        snapshot = Snapshot(scene, "", (stamp, stamp))
        for role, message in answer_messages(types, header, decision, config, snapshot).items():
            recorder.write(f"/planner/{role}", message, stamp)
