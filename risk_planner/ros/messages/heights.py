"""A map's heights to and from the message in which the node records them, beside its road."""

from __future__ import annotations

from typing import Any

import numpy as np

from risk_planner.maps.lanelet2.surface import Heights
from risk_planner.road import Road
from risk_planner.ros.messages.geometry import Types, build

HEIGHTS_TYPE = "std_msgs/msg/Float64MultiArray"
HEIGHTS_TOPIC = "/planner/road_heights"


def heights_to_message(types: Types, road: Road, heights: Heights) -> Any:
    """For each lane in the road's order, the data holds how many heights it has, and those."""
    parts = [[len(part := heights.get(lane.id, ())), *part] for lane in road.lanes]
    layout = build(types, "std_msgs/msg/MultiArrayLayout", dim=[], data_offset=0)
    return build(types, HEIGHTS_TYPE, layout=layout, data=np.concatenate(parts, dtype=np.float64))


def heights_from_message(message: Any, road: Road) -> Heights:
    """Raises ValueError if they are not those of this road."""
    data, heights, at = np.array(message.data, dtype=np.float64), {}, 0
    for lane in road.lanes:
        if not (at < len(data) and 0 <= data[at] < len(data) - at):
            raise ValueError("they are too few for the road")
        start, at = at + 1, at + 1 + int(data[at])
        if at > start:
            heights[lane.id] = data[start:at]
    if at != len(data) or not np.isfinite(data).all():
        raise ValueError("they are too many for the road, or non-finite")
    return heights
