import pytest
from rosbags.typesys import Stores

from risk_eval.bags import DecodeError, Topic
from risk_eval.bags.decoding import Decoder
from risk_planner.ros.messages.migration import Migration
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.settings import TRAFFIC_TYPES

NUMBER = b"\x00\x01\x00\x00\x07\x00\x00\x00"
IDL = "=" * 80 + "\nIDL: my/msg/Count\nmodule my { module msg { struct Count { int32 n; }; }; };"


@pytest.mark.parametrize("type_name", TRAFFIC_TYPES.values())
def test_traffic_needs_no_embedded_definition(type_name):
    data = known_types().serialize_cdr(build(type_name, objects=[{}, {}]), type_name)
    assert len(Decoder(type_name, "").decode(bytes(data)).objects) == 2


def test_carla_objects_from_foxy_have_a_shorter_shape():
    type_name, foxy = TRAFFIC_TYPES["carla"], known_types(Stores.ROS2_FOXY)
    car = {"shape": {"type": 1, "dimensions": [4.5, 2, 1.5]}, "classification": 6}
    message = build(type_name, objects=[car, car])
    data = bytes(foxy.serialize_cdr(message, type_name))
    assert len(data) < len(known_types().serialize_cdr(message, type_name))
    decoded = Decoder(type_name, "").decode(data)
    assert [item.classification for item in decoded.objects] == [6, 6]


@pytest.mark.parametrize("definition", ["int32 n\r\n", IDL])
def test_an_embedded_definition_is_used(definition):
    assert Decoder("my/msg/Count", definition).decode(NUMBER).n == 7


def test_an_embedded_definition_comes_before_the_known_one():
    topic = Topic("/count", "std_msgs/msg/Int32", definition="int32 renamed")
    assert Decoder(topic.type, topic.definition).decode(NUMBER).renamed == 7


@pytest.mark.parametrize("definition", ["", "not a definition!", "other/Missing part"])
def test_an_unknown_type_is_named(definition):
    with pytest.raises(DecodeError, match="no usable definition of my/msg/Count"):
        Decoder("my/msg/Count", definition).decode(NUMBER)


@pytest.mark.parametrize("lanes", [1, 2, 3])
def test_todays_messages_are_not_taken_for_old_ones_where_no_definition_is_embedded(lanes):
    road = build("risk_planner/msg/Road", lanes=lanes * [{"x": [0, 9], "turn_direction": 0}])
    mission = build("risk_planner/msg/Mission", max_speed=0.0)
    for message in (road, mission, build("risk_planner/msg/Trajectory", stop_within=0.0)):
        data = bytes(known_types().serialize_cdr(message, message.__msgtype__))
        assert Migration(message.__msgtype__, "")(data) == data
