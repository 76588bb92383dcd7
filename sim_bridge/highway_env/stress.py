"""A highway-env environment under stress."""

from __future__ import annotations

from typing import Any
from weakref import WeakSet

import gymnasium as gym
import numpy as np

from risk_planner import Scene
from sim_bridge.highway_env.observation import observe
from sim_bridge.stress import AGGRESSIVE_SHARE, DENSITY, Sensors, parse_stress

EXTRA_CARS = 3
"""The cars that `dense` adds to a scenario that has no setting for its traffic."""
_PLACING_ATTEMPTS = 200
"""How many random places are tried for such a car."""
_MIN_SPACING = 15.0
"""It is put at least this far from every other car [m]."""
_EGO_DISTANCES = (25.0, 150.0)
"""The least and the greatest distance at which it is put from the ego [m]."""
AGGRESSIVE_FACTORS = {
    "target_speed": 1.15,
    "TIME_WANTED": 0.5,
    "LANE_CHANGE_MIN_ACC_GAIN": 0.5,
    "LANE_CHANGE_MAX_BRAKING_IMPOSED": 2.0,
}
"""The factors on the IDM and MOBIL parameters of an aggressive driver."""


class Stressed(gym.Wrapper):
    """A scenario under stress. Take its scenes from `sense` instead of `sim_bridge.observe`.

    All changes are made to this environment's own objects, and drawn from generators of their
    own, so that other environments, and the simulator's random numbers, are left alone.
    """

    def __init__(self, env: gym.Env, stress: str = "none") -> None:
        super().__init__(env)
        self.stress = parse_stress(stress)
        self._world: Any = env.unwrapped
        self._traffic_rng = np.random.default_rng()
        self._drivers: WeakSet[Any] = WeakSet()
        config = env.get_wrapper_attr("config")
        self._sensors = Sensors(self.stress, config["simulation_frequency"])
        self._adds_cars = "dense" in self.stress and not _raise_density(config)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        if seed is not None:
            self._traffic_rng = np.random.default_rng(seed).spawn(1)[0]
        self._sensors.reset(seed)
        for _ in range(EXTRA_CARS if self._adds_cars else 0):
            _add_car(self._world, self._traffic_rng)
        # The road's own step is the one place that every way of running the physics goes through.
        road = self._world.road
        step_physics = road.step

        def step(dt: float) -> None:
            self._before_physics()
            step_physics(dt)

        road.step = step
        return result

    def sense(self) -> Scene:
        """Return the scene as this environment's sensors report it."""
        return self._sensors.report(observe(self))

    def _before_physics(self) -> None:
        self._sensors.before_frame(lambda: observe(self))
        if "aggressive" in self.stress:
            for car in _other_cars(self._world):
                if car not in self._drivers:
                    self._drivers.add(car)
                    if self._traffic_rng.random() < AGGRESSIVE_SHARE:
                        for name, factor in AGGRESSIVE_FACTORS.items():
                            setattr(car, name, getattr(car, name) * factor)


def _other_cars(world: Any) -> list[Any]:
    return [car for car in world.road.vehicles if car is not world.vehicle]


def _raise_density(config: dict[str, Any]) -> bool:
    """Turn up the simulator's own traffic settings, and return whether it has any."""
    rates = config.keys() & {"vehicles_density", "spawn_probability"}
    for name in rates:
        config[name] *= DENSITY
    for name in config.keys() & {"vehicles_count", "initial_vehicle_count"}:
        config[name] = round(config[name] * DENSITY)
    return bool(rates)


def _add_car(world: Any, rng: np.random.Generator) -> None:
    """Put a car like one of the others in a free place, where it will meet the ego."""
    road, others = world.road, _other_cars(world)
    for _ in range(_PLACING_ATTEMPTS):
        like = others[rng.integers(len(others))]
        roads = {step[:2] for step in (like.route or ())[:-2]}  # The last two lead out.
        lanes = [
            index
            for index, lane in road.network.lanes_dict().items()
            if not lane.forbidden and (not like.route or index[:2] in roads)
        ]
        if not lanes:
            continue
        index = lanes[rng.integers(len(lanes))]
        along = rng.uniform(0, road.network.get_lane(index).length)
        car = type(like).make_on_lane(road, index, along, like.speed)
        gaps = [np.linalg.norm(car.position - other.position) for other in others]
        from_ego = np.linalg.norm(car.position - world.vehicle.position)
        if min(gaps) > _MIN_SPACING and _EGO_DISTANCES[0] < from_ego < _EGO_DISTANCES[1]:
            if like.route:
                car.plan_route_to(like.route[-1][1])
            road.vehicles.append(car)
            return
