"""The figures of a campaign's rows, and their tables. Each world's own are in one module."""

from typing import Any

Metrics = dict[str, Any]
"""Figures by name."""
