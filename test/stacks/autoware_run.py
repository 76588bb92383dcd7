"""The stand-in vehicle on a made-up road, under the parameters that are shipped for Autoware."""

import autoware_drive as aw
from autoware_vehicle import LIMITS, Car, Track
from offline import Loop

from risk_planner.parameter_file import load_parameters


class Run:
    """Its route is the road's first lane. `values` override parameters."""

    def __init__(self, repository, road, speed, items=(), station=10.0, **values):
        preset = load_parameters(repository / "config" / "autoware.yaml")
        self.loop, lane = Loop(preset, road, **{"stack": "autoware"} | values), road.lanes[0]
        self.loop.shares_clock = True
        self.car, self.items = Car(*lane.pose_at(station), speed), items
        self.silent, self.stops, self.hazard, self.speeds = (), [], [], []
        self.loop.send(route=aw.route([(0,)], lane.pose_at(lane.length - 10.0)))

    def step(self, stamp):
        self.car.step()
        self.speeds.append(self.car.speed)
        made = {"ego": aw.odometry(stamp, self.car), "traffic": aw.objects(stamp, self.items)}
        return {role: message for role, message in made.items() if role not in self.silent}

    def hear(self, name, message):
        if name == "hazard_lights":
            self.hazard.append(message.command)
        elif name == "trajectory":
            track = Track(message)
            figures = track.figures(self.car, self.car.track)
            assert [name for name in LIMITS if not figures[name] <= LIMITS[name]] == []
            self.car.track = track
            self.stops.append((track.at(track.stop, track.x), track.at(track.stop, track.y)))

    def drive(self, duration):
        self.loop.run(self.step, self.hear, duration)
