"""The cost channels: for each `tau_NAME` of `PlannerConfig`, the `CHANNEL` of `NAME.py` here."""

import importlib

from risk_planner.config import CHANNELS
from risk_planner.core.jit import switch
from risk_planner.costs.channel import Channel

_CHANNELS: list[Channel] = [
    importlib.import_module(f"{__name__}.{name}").CHANNEL for name in CHANNELS
]

measure = switch(channel.measure for channel in _CHANNELS)
LASTING = tuple(channel.lasting for channel in _CHANNELS)
FATAL = tuple(channel.fatal for channel in _CHANNELS)
EVERY_FRAME = tuple(channel.every_frame for channel in _CHANNELS)
