"""The one error that the command line shows without a traceback."""

from risk_planner.core.errors import InputError

__all__ = ["InputError"]
