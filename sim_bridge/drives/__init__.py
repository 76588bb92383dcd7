"""Drives that are plain data: a road, a vehicle, its traffic, and what is expected of it."""

from sim_bridge.drives.files import load_drive, parse_drive
from sim_bridge.drives.form import DriveCase
from sim_bridge.drives.simulator import DriveSimulator

__all__ = ["DriveCase", "DriveSimulator", "load_drive", "parse_drive"]
