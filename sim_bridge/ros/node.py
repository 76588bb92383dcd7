"""bridge_node: drive some episodes, report them, and end."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from risk_planner.core.files import write_json
from risk_planner.parameters import ParameterError
from risk_planner.ros.parameter_file import ROS_PARAMETERS
from risk_planner.ros.shutdown import shut_down, stop_on_signals
from sim_bridge.episode import Episode
from sim_bridge.ros.driver import Driver
from sim_bridge.ros.link import BridgeError, Link, Stopped
from sim_bridge.ros.settings import BridgeSettings
from sim_bridge.scenarios import open_simulator
from sim_bridge.simulator import Simulator, SimulatorError
from sim_bridge.vehicle_simulator import VehicleSimulator
from sim_bridge.window import NoScreenError, Window

_NOTABLE_LAG = 0.05
"""A lag of more than this share of the simulated time is reported."""


def main() -> int:
    """Exit code 2 is a bad parameter, and 1 a drive that failed. A crash is a result."""
    stopping = stop_on_signals()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        return _fail(error, 2)
    node = Node("bridge", automatically_declare_parameters_from_overrides=True)
    try:
        settings = _declare_settings(node)
        _check_writable(settings.summary)
        link = Link(node, settings.planner_timeout, stopping.is_set)
        simulator = open_simulator(settings.scenario, settings.stress, settings.options())
        with contextlib.closing(simulator):
            _drive(settings, simulator, link)
    except (ParameterError, SimulatorError) as error:
        return _fail(error, 2)
    except (BridgeError, OSError) as error:
        return _fail(error, 1)
    except Stopped:
        print("stopped before the end", flush=True)
    finally:
        shut_down(node)
    return 0


def _declare_settings(node: Node) -> BridgeSettings:
    given = node.get_parameters_by_prefix("")
    settings = BridgeSettings().updated(
        {name: each.value for name, each in given.items() if name not in ROS_PARAMETERS}
    )
    for name, spec in settings.parameters().items():
        if name in given:
            node.undeclare_parameter(name)
        descriptor = ParameterDescriptor(description=spec.description, read_only=True)
        node.declare_parameter(name, getattr(settings, name), descriptor, ignore_override=True)
    return settings


def _check_writable(summary: str) -> None:
    """Refuse now a summary that would fail only after the drive."""
    if not summary:
        return
    path = Path(summary).absolute()
    nearest = next(place for place in (path, *path.parents) if place.exists())
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise ParameterError(f"summary must be a file that can be written, not {summary!r}")


def _drive(settings: BridgeSettings, simulator: Simulator, link: Link) -> None:
    seeds = _seeds(settings, simulator)
    if settings.needs_planner:
        link.wait_for_planner(settings.startup_timeout)
    driver = Driver(settings, simulator, link, _open_window() if settings.window else None)
    episodes: list[Episode] = []
    for seed in seeds:
        episodes.append(driver.drive(seed))
        if settings.summary:  # After every episode, so that an interruption loses no other.
            _write_summary(settings, episodes, is_complete=len(episodes) == len(seeds))
        print(episodes[-1].describe(), flush=True)
    if len(episodes) > 1:
        crashes = sum(episode.crashed for episode in episodes)
        speed = sum(episode.mean_speed for episode in episodes) / len(episodes)
        print(f"{len(episodes)} episodes: {crashes} crashed, mean {speed:.1f} m/s", flush=True)
    if settings.realtime and driver.lag > _NOTABLE_LAG * sum(each.steps for each in episodes):
        print(f"the simulator fell {driver.lag:.1f} s behind the wall clock", flush=True)


def _seeds(settings: BridgeSettings, simulator: Simulator) -> Sequence[int]:
    if not (isinstance(simulator, VehicleSimulator) and simulator.seeds):
        return range(settings.seed, settings.seed + settings.episodes)
    # With none from that seed on, the simulator refuses the seed itself, and names those it has.
    later = [seed for seed in simulator.seeds if seed >= settings.seed]
    return later[: settings.episodes] or [settings.seed]


def _open_window() -> Window | None:
    try:
        return Window()
    except NoScreenError as error:
        print(f"driving without a window: {error}", flush=True)
        return None


def _write_summary(settings: BridgeSettings, episodes: list[Episode], is_complete: bool) -> None:
    content = {
        "complete": is_complete,
        "realtime": settings.realtime,
        "stress": settings.stress,
        "vehicle": dict(settings.options().vehicle.values),
        "episodes": [episode.as_dict() for episode in episodes],
    }
    write_json(settings.summary, content)


def _fail(error: Exception, code: int) -> int:
    print(f"bridge_node: {error}", file=sys.stderr, flush=True)
    return code
