"""What each release offered and stored, which the repository does not carry."""

from pathlib import Path

import pytest

RELEASES = Path(__file__).resolve().parents[3] / "shared" / "released"


def pytest_generate_tests(metafunc):
    """Run each test that takes `release` on the folder of every release."""
    if "release" in metafunc.fixturenames:
        folders = sorted(path for path in RELEASES.glob("*") if path.is_dir())
        absent = pytest.mark.skip(reason=f"the released interfaces are not at {RELEASES}")
        cases = [pytest.param(folder, id=folder.name) for folder in folders]
        metafunc.parametrize("release", cases or [pytest.param(None, marks=absent, id="absent")])
