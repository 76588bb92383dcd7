"""What is observed at each instant, to and from its messages: the ego, objects and lights."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import Types, build, pose_to_message
from risk_planner.ros.messages.versions import VERSION, check_version
from risk_planner.scene import Ego, Kind, Light, Prediction, Signal, Vehicle

_KINDS = {int(kind): kind for kind in Kind}
_OBJECT_FIELDS = (
    *("x", "y", "heading", "vx", "vy", "length", "width"),
    *("existence", "position_deviation", "velocity_deviation"),
)
MAX_SIGNALS = 5_000
"""A message with more traffic lights is refused."""


class Detection(NamedTuple):
    vehicle: Vehicle
    z: float | None = None
    """None where the message does not say [m]."""


def ego_to_message(types: Types, header: Any, ego: Ego) -> Any:
    """Make Odometry whose origin is the centre of the vehicle."""

    def geometry(name: str, **fields: Any) -> Any:
        return build(types, f"geometry_msgs/msg/{name}", **fields)

    pose = pose_to_message(types, ego.x, ego.y, ego.heading)
    twist = geometry(
        "Twist",
        linear=geometry("Vector3", x=float(ego.speed), y=0.0, z=0.0),
        angular=geometry("Vector3", x=0.0, y=0.0, z=0.0),
    )
    return build(
        types,
        "nav_msgs/msg/Odometry",
        header=header,
        child_frame_id="base_link",
        pose=geometry("PoseWithCovariance", pose=pose, covariance=np.zeros(36)),
        twist=geometry("TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
    )


def traffic_from_message(message: Any) -> tuple[Vehicle, ...]:
    """An object of a kind that is not known is an obstacle, which keeps its velocity."""
    return tuple(
        Vehicle(
            o.id,
            o.x,
            o.y,
            o.heading,
            o.vx,
            o.vy,
            o.length,
            o.width,
            _KINDS.get(o.kind, Kind.OBSTACLE),
            o.indicator,
            tuple(_predictions_from(o.predictions)),
            o.existence or 1.0,
            o.position_deviation,
            o.velocity_deviation,
        )
        for o in message.objects
    )


def _predictions_from(messages: Iterable[Any]) -> Iterator[Prediction]:
    """A path whose arrays differ in length is left out, like any other that is unusable."""
    for each in messages:
        if len(each.time) == len(each.x) == len(each.y):
            yield Prediction(each.probability, np.array([each.time, each.x, each.y], np.float64).T)


def _prediction_to_message(types: Types, prediction: Prediction) -> Any:
    time, x, y = np.asarray(prediction.path, np.float64).reshape(-1, 3).T.copy()
    fields = {"probability": float(prediction.probability), "time": time, "x": x, "y": y}
    return build(types, "risk_planner/msg/Prediction", **fields)


def traffic_to_message(types: Types, header: Any, vehicles: Iterable[Vehicle]) -> Any:
    object_class = types("risk_planner/msg/TrafficObject")
    objects = [
        object_class(
            id=int(vehicle.id),
            kind=int(vehicle.kind),
            indicator=int(vehicle.indicator),
            predictions=[_prediction_to_message(types, each) for each in vehicle.predictions],
            **{name: float(getattr(vehicle, name)) for name in _OBJECT_FIELDS},
        )
        for vehicle in vehicles
    ]
    return build(types, "risk_planner/msg/Traffic", header=header, objects=objects)


def has_signals(road: Road) -> bool:
    return any(line.signal is not None for line in road.stop_lines)


def signals_to_message(types: Types, header: Any, signals: Iterable[Signal]) -> Any:
    signal_class = types("risk_planner/msg/Signal")
    items = [signal_class(id=int(signal.id), light=int(signal.light)) for signal in signals]
    return build(types, "risk_planner/msg/Signals", header=header, version=VERSION, signals=items)


def signals_from_message(message: Any) -> tuple[Signal, ...]:
    """Raises ValueError for a light that does not exist, or a signal that shows two."""
    check_version(message.version)
    signals: dict[int, Signal] = {}
    for item in message.signals:
        signal = Signal(item.id, Light(item.light))
        if signals.setdefault(signal.id, signal) != signal:
            raise ValueError(f"signal {signal.id} shows two lights")
    return tuple(signals.values())
