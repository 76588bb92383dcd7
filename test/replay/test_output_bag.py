"""The bag that replay writes, read back as a viewer would."""

from dataclasses import replace

import pytest
from rosbags.highlevel import AnyReader

from risk_eval.bags import Bag
from risk_eval.replay import report
from risk_planner import Action, Decision, Ego, Mission, Planner, Scene, Status
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type
from risk_planner.ros.messages.typestore import known_types
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.scenes import mission_messages


@pytest.fixture(scope="module")
def bag(tmp_path_factory, record_drive, lights):
    return record_drive(tmp_path_factory.mktemp("drive") / "bag", extra=lights)


def read(folder, name):
    """Return the filing times and the messages, decoded by the bag's own definitions."""
    with AnyReader([folder]) as reader:
        wanted = [it for it in reader.connections if it.topic.endswith(name)]
        rows = [
            (t, reader.deserialize(data, it.msgtype)) for it, t, data in reader.messages(wanted)
        ]
    return [time for time, _ in rows], [message for _, message in rows]


def test_it_holds_the_decisions_and_drawing_them_changes_none(bag, replay, tmp_path):
    plain, out = replay(bag), tmp_path / "out"
    replay(bag, "--out-bag", out, "--reference", plain["file"], "--tolerance", 0)
    _, decisions = read(out, "/replay/planner/decision")
    assert [(Action(d.action).name, d.target_speed) for d in decisions] == [
        (tick["action"], tick["target_speed"]) for tick in plain["ticks"]
    ]
    assert [it.x[0] for it in read(out, "trajectory")[1]] == pytest.approx(range(100, 120, 2))
    first, *_, last = ({m.ns: m for m in it.markers} for it in read(out, "markers")[1])
    assert {"lanes", "stop_lines", "ego", "trajectory", "decision", "lights/red"} <= last.keys()
    assert "lights/green" in first.keys() - last.keys()
    assert any(name.startswith("futures") for name in last)
    ends = {point.y + last["lanes"].pose.position.y for point in last["lanes"].points}
    assert ends == {-1.75, 1.75, 5.25, 8.75}


def test_the_deadline_reaches_the_planner_and_its_figures_every_output(
    record_drive, replay, tmp_path, monkeypatch
):
    def mission(recorder, step, time):
        types, mission = known_types().types.__getitem__, Mission(deadline=8.0)
        scene = Scene(step / 10, None, Ego(0, 0, 0, 0), (), mission)
        for role, message in mission_messages(types, make_header(types, time), scene).items():
            recorder.write(f"/{role}", message, time, latched=True)

    def plan(planner, scene, repeat):
        left = round(scene.mission.deadline - scene.time, 3)
        decision = Decision(Action.IDLE, Status.UNCERTIFIED, 0, 9.0, scene.time)
        return replace(decision, collision_chance=1 / left, radius=left)

    monkeypatch.setattr(Planner, "plan", plan)
    source = record_drive(tmp_path / "bag", range(2), extra=mission)
    ticks = replay(source, "--out-bag", tmp_path / "out")["ticks"]
    expected = [(1 / 8.0, 8.0), (1 / 7.9, 7.9)]
    assert [tick["time_to_deadline"] for tick in ticks] == pytest.approx([8.0, 7.9])
    assert [(tick["collision_chance"], tick["radius"]) for tick in ticks] == expected
    _, details = read(tmp_path / "out", "decision_details")
    assert [(it.collision_chance, it.radius) for it in details] == expected


def test_rclpy_reads_every_message(bag, replay, tmp_path):
    serialization = pytest.importorskip("rclpy.serialization", reason="needs rclpy")
    replay(bag, "--out-bag", tmp_path / "out")
    with Bag(tmp_path / "out") as out:
        messages = [
            serialization.deserialize_message(bytes(it.data), ros_type(it.topic.type))
            for it in out.messages(out.counts)
        ]
    assert len(messages) == 50
    assert messages[-1].markers[-1].text.startswith(Action(messages[-3].action).name)


def test_it_is_filed_beside_the_original_whatever_the_stamps(record_drive, replay, tmp_path):
    """A simulation at half speed: its stamps say nothing of when they were recorded."""
    source, slow = record_drive(tmp_path / "source", range(5)), tmp_path / "slow"
    with Bag(source) as original, Recorder(slow) as recorder:
        messages = list(original.messages(original.counts))
        for time, topic, data in messages:
            filed = 5 * SECOND + 2 * (time - messages[0].time)
            recorder.write_serialized(topic.name, topic.type, data, filed)
    replay(slow, "--out-bag", tmp_path / "out", "--set", "trigger=input")
    assert read(tmp_path / "out", "decision")[0] == pytest.approx(read(slow, "objects")[0], abs=10)


def test_fallbacks_are_filed_through_a_silence(record_drive, replay, tmp_path):
    source = record_drive(tmp_path / "bag", [0, 1, 20, 21])
    result = replay(source, "--out-bag", tmp_path / "out")
    times, pictures = read(tmp_path / "out", "markers")
    seconds = [(time - times[0]) / SECOND for time in times]
    assert seconds == pytest.approx([tick["time"] for tick in result["ticks"]], abs=1e-3)
    assert [marker.ns for marker in pictures[15].markers] == ["", "decision"]
    assert "timed out" in pictures[15].markers[-1].text


def test_only_an_earlier_output_is_replaced_and_only_by_a_whole_one(
    bag, record_drive, replay, tmp_path, capsys, monkeypatch
):
    def contents():
        files = (path for path in tmp_path.rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files}

    other, out = record_drive(tmp_path / "other", range(2)), tmp_path / "out"
    replay(other, "--out-bag", out)
    before = contents()
    for flags, cause in [
        ((out,), "add --force"),
        ((other, "--force"), "is not just a bag that replay wrote"),
        ((bag, "--force"), "overlaps the bag"),
        ((bag / "inner",), "overlaps the bag"),
        ((out, "--force", "--csv", out / "a.csv"), "is to hold only the new bag"),
    ]:
        replay(bag, "--out-bag", *flags, code=2)
        assert cause in capsys.readouterr().err
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(report.Report, "add", lambda *_: 1 / 0)
        replay(bag, "--out-bag", out, "--force", "--html", tmp_path / "a.html")
    assert contents() == before
    replay(bag, "--out-bag", out, "--force")
    assert len(read(out, "decision")[0]) == 10
