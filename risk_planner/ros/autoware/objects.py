"""Autoware's object lists as detections. Its message package is not imported."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

from risk_planner.ros.autoware.footprints import Box, cover
from risk_planner.ros.autoware.predicted_paths import Paths, paths_of
from risk_planner.ros.messages.geometry import pose_from_message, rotate
from risk_planner.ros.messages.observations import Detection
from risk_planner.scene import MAX_COORDINATE, Kind, Prediction, Vehicle

_MOVING = 0.5
"""Above this speed, velocity tells which way an object faces [m/s]."""
_SMALL = 1.0
"""Any box fits a polygon of this size well enough [m]."""
_LOW = 1.0
"""An object's height is taken at its middle, but at most this far above its foot [m]."""

# autoware_perception_msgs: ObjectClassification, Shape and TrackedObjectKinematics.
_KINDS = {
    **dict.fromkeys(range(1, 5), Kind.VEHICLE),  # CAR to TRAILER
    **dict.fromkeys((5, 6), Kind.RIDER),  # MOTORCYCLE, BICYCLE
    **dict.fromkeys((7, 8), Kind.PEDESTRIAN),  # PEDESTRIAN, ANIMAL
}
_HARMLESS = (10, 11)  # OVER_DRIVABLE, UNDER_DRIVABLE
_BOUNDING_BOX, _CYLINDER, _POLYGON = range(3)
_UNAVAILABLE, _SIGN_UNKNOWN, _AVAILABLE = range(3)


def from_tracked_objects(message: Any) -> tuple[Detection, ...]:
    return tuple(
        detection
        for item in message.objects
        for detection in _detections(
            item,
            item.kinematics.pose_with_covariance,
            item.kinematics.twist_with_covariance,
            item.kinematics.orientation_availability,
        )
    )


def from_predicted_objects(message: Any, paths: Paths | None = None) -> tuple[Detection, ...]:
    """`paths` are each object's, if `split_paths` has taken them out of the message."""
    return tuple(
        detection
        for number, item in enumerate(message.objects)
        for detection in _detections(
            item,
            item.kinematics.initial_pose_with_covariance,
            item.kinematics.initial_twist_with_covariance,
            _AVAILABLE,
            paths[number] if paths else paths_of(item),
        )
    )


def _detections(
    item: Any, place: Any, motion: Any, orientation: int, paths: tuple[Prediction, ...] = ()
) -> Iterator[Detection]:
    pose, twist = place.pose, motion.twist
    likeliest = max(item.classification, key=lambda c: c.probability, default=None)
    label = likeliest.label if likeliest else 0
    if label in _HARMLESS:
        return
    x, y, frame = pose_from_message(pose)
    forward, leftward = twist.linear.x, twist.linear.y  # In the object's own frame.
    turn = 0.0
    if orientation == _SIGN_UNKNOWN and forward < -_MOVING:
        turn = math.pi
    elif orientation == _UNAVAILABLE and math.hypot(forward, leftward) > _MOVING:
        turn = math.atan2(leftward, forward)

    kind = _KINDS.get(label, Kind.OBSTACLE)
    digest = hashlib.blake2b(bytes(item.object_id.uuid), digest_size=8).digest()
    vx, vy = rotate(forward, leftward, frame) if forward or leftward else (0.0, 0.0)
    boxes = _boxes(item.shape, turn, kind)
    if math.isnan(frame):
        frame, boxes = 0.0, [_turned_any_way(boxes)]
    # Something tall, such as a wall, counts from its foot, lest it seem to be on a level above.
    z = pose.position.z and pose.position.z - max(item.shape.dimensions.z / 2 - _LOW, 0.0)
    existence = float(item.existence_probability) or 1.0  # Real objects often have 0 there.
    deviations = _deviation(place.covariance), _deviation(motion.covariance)
    for number, box in enumerate(boxes, int.from_bytes(digest, "big") >> 1):
        dx, dy = rotate(box.x, box.y, frame)
        heading = math.remainder(frame + box.heading, math.tau)
        state = x + dx, y + dy, heading, vx, vy, box.length, box.width
        own = tuple(each.moved(0.0, dx, dy) for each in paths) if dx or dy else paths
        yield Detection(Vehicle(number, *state, kind, 0, own, existence, *deviations), z)


def _deviation(covariance: Any) -> float:
    """Return the root of the mean of the variances of x and y, from a 6 by 6 matrix."""
    variance = 0.5 * float(covariance[0] + covariance[7])
    return math.sqrt(variance) if 0 < variance < math.inf else 0.0


def _boxes(shape: Any, turn: float, kind: Kind) -> list[Box]:
    """In the object's frame. A road user stays one box, which faces `turn`."""
    if shape.type == _BOUNDING_BOX:
        return [Box(0.0, 0.0, turn, shape.dimensions.x, shape.dimensions.y)]
    if shape.type == _CYLINDER:
        return [Box(0.0, 0.0, turn, shape.dimensions.x, shape.dimensions.x)]
    corners = [(point.x, point.y) for point in shape.footprint.points] or [(0.0, 0.0)]
    if shape.type != _POLYGON or not all(abs(x) + abs(y) < MAX_COORDINATE for x, y in corners):
        return [Box(0.0, 0.0, turn, math.nan, math.nan)]
    box = _enclose(corners, turn)
    return cover(corners) if kind == Kind.OBSTACLE and max(box[3:]) > _SMALL else [box]


def _turned_any_way(boxes: Sequence[Box]) -> Box:
    """Return a box of unknown heading about the object's origin, which holds the boxes there."""
    if len(boxes) == 1 and not (boxes[0].x or boxes[0].y):
        return boxes[0]._replace(heading=math.nan)
    reach = max(math.hypot(box.x, box.y) + math.hypot(box.length, box.width) / 2 for box in boxes)
    return Box(0.0, 0.0, 0.0, 2 * reach, 2 * reach)


def _enclose(corners: Sequence[tuple[float, float]], turn: float) -> Box:
    xs, ys = zip(*(rotate(x, y, -turn) for x, y in corners), strict=True)
    x, y = rotate((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2, turn)
    return Box(x, y, turn, max(xs) - min(xs), max(ys) - min(ys))
