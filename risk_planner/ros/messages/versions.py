"""The version that follows the header in Trajectory, Signals and each kind of details."""

from __future__ import annotations

VERSION = 1


def check_version(version: int) -> None:
    """Raises ValueError for a message whose meaning this release does not know."""
    if version != VERSION:
        raise ValueError(f"it has version {version}, and this release reads version {VERSION}")
