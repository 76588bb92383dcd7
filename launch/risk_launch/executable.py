"""The start-up that the executables share."""

from __future__ import annotations

import importlib
import signal
import sys
from typing import NoReturn


def run_main(module: str) -> NoReturn:
    """Import `module`, which takes seconds, and exit with the result of its `main`.

    Ctrl-C ends the process at once until `main` sets a handler. It never raises KeyboardInterrupt,
    which rclpy would turn into another error.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        main = importlib.import_module(module).main
    except ModuleNotFoundError as error:
        sys.exit(
            f"{sys.executable} has no module {error.name!r}. Source the workspace, and install "
            "the Python dependencies as docs/install.md describes."
        )
    sys.exit(main())
