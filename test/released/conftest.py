"""What each release offered and stored, which the repository does not carry."""

from pathlib import Path

import pytest
import yaml

RELEASES = Path(__file__).resolve().parents[3] / "shared" / "released"


def pytest_generate_tests(metafunc):
    """Run a test that takes `release` on every release's folder, and `newest` on the last's."""
    folders = sorted(path for path in RELEASES.glob("*") if path.is_dir())
    absent = pytest.mark.skip(reason=f"the released interfaces are not at {RELEASES}")
    for name, chosen in (("release", folders), ("newest", sorted(folders, key=made_at)[-1:])):
        if name in metafunc.fixturenames:
            cases = [pytest.param(folder, id=folder.name) for folder in chosen]
            metafunc.parametrize(name, cases or [pytest.param(None, marks=absent, id="absent")])


def made_at(release):
    """Return when the release's drive was recorded."""
    metadata = yaml.safe_load((release / "drive" / "metadata.yaml").read_bytes())
    return metadata["rosbag2_bagfile_information"]["starting_time"]["nanoseconds_since_epoch"]
