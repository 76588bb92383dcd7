"""Progress bars for work that takes minutes or hours."""

import sys
from typing import Any

from tqdm import tqdm

_LOG_INTERVAL = 30.0
"""The least time between two updates of a bar that goes to a file [s]."""


def progress_bar(**options: Any) -> tqdm:
    """Return a tqdm bar that does not flood a log."""
    return tqdm(**options) if sys.stderr.isatty() else tqdm(**options, mininterval=_LOG_INTERVAL)
