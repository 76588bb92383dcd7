import pytest

from sim_bridge import Options, drive_episode
from sim_bridge.drives import DriveSimulator, parse_drive
from sim_bridge.episode import Episode


@pytest.fixture
def street():
    """The least that a file can hold."""
    return {
        "duration": 5,
        "ego": {"x": 100, "y": 0, "heading": 0, "speed": 10},
        "lanes": [{"id": 0, "centre": [[0, 0], [900, 0]], "width": 3.5, "speed_limit": 14}],
    }


@pytest.fixture
def coast(street):
    """Hold lane and speed through the street, with these keys changed."""

    def drive(options=Options(), **keys):  # noqa: B008
        simulator = DriveSimulator(parse_drive(street | keys), options=options)
        drive_episode(simulator, Episode("street", "idle", 0))
        return simulator

    return drive
