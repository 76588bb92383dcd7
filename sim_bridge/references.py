"""The references on a bare highway-env environment. For any world, see `sim_bridge.simulator`."""

from sim_bridge.highway_env.references import REFERENCES, drive_reference, start_reference

__all__ = ["REFERENCES", "drive_reference", "start_reference"]
