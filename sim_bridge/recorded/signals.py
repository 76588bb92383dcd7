"""CommonRoad's traffic lights, and what they show when."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from risk_planner import Light
from risk_planner.maps.lanelet2.rules import TURNS

_LIGHTS = {"red": Light.RED, "redYellow": Light.RED, "yellow": Light.AMBER, "green": Light.GREEN}


@dataclass(frozen=True)
class TrafficLight:
    id: int
    phases: tuple[tuple[Light, float], ...]
    """What it shows, and for how long [s]. It is UNKNOWN while it is dark."""
    offset: float = 0.0
    """When a cycle starts [s]."""
    main: TrafficLight | None = None
    """For an arrow, the light that rules while it is dark."""

    def at(self, time: float) -> Light:
        shown = self._own(time)
        return self.main.at(time) if shown == Light.UNKNOWN and self.main else shown

    def _own(self, time: float) -> Light:
        if period := sum(duration for _, duration in self.phases):
            into_cycle = (time - self.offset + 1e-6) % period
            for light, duration in self.phases:
                if (into_cycle := into_cycle - duration) < 0:
                    return light
        return Light.UNKNOWN


def lights_of(scenario: Any) -> tuple[TrafficLight, ...]:
    network = scenario.lanelet_network
    mains = {}
    for lanelet in network.lanelets:
        lights = lights_on(network, lanelet)
        for arrow in lights:
            if main := next((each for each in lights if _is_main(each, arrow)), None):
                mains[arrow.traffic_light_id] = _light(main, scenario.dt, None)
    return tuple(
        _light(light, scenario.dt, mains.get(light.traffic_light_id))
        for light in sorted(network.traffic_lights, key=lambda light: light.traffic_light_id)
        if light.active
    )


def lights_on(network: Any, lanelet: Any) -> list[Any]:
    """Return a lanelet's working lights, those for the fewest directions first."""
    ids = {*lanelet.traffic_lights, *(getattr(lanelet.stop_line, "traffic_light_ref", None) or ())}
    lights = (network.find_traffic_light_by_id(i) for i in sorted(ids))
    return sorted((each for each in lights if each and each.active), key=lambda e: len(turns_of(e)))


def turns_of(light: Any) -> set[int]:
    direction = light.direction.value.lower()
    return {turn for name, turn in TURNS.items() if name in direction or direction == "all"}


def _is_main(light: Any, arrow: Any) -> bool:
    return turns_of(light) > turns_of(arrow)


def _light(light: Any, time_step: float, main: TrafficLight | None) -> TrafficLight:
    cycle = light.traffic_light_cycle
    phases = tuple(
        (_LIGHTS.get(element.state.value, Light.UNKNOWN), element.duration * time_step)
        for element in getattr(cycle, "cycle_elements", None) or ()
    )
    offset = (getattr(cycle, "time_offset", None) or 0) * time_step
    return TrafficLight(light.traffic_light_id, phases, offset, main)
