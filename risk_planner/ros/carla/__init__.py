"""CARLA's ros-bridge: its objects and its traffic lights."""
