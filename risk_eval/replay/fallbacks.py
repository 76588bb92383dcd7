"""Counting fallbacks by kind: reasons that differ only in their numbers are one."""

from __future__ import annotations

import re
from collections import Counter

_NUMBER = re.compile(r"(?<![\w/])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?!\w)")
_MAX_KINDS = 50
"""Any further kinds of reason are counted together."""
_VARIES = "…"
_OTHERS = ("other reasons",)


class FallbackKinds:
    def __init__(self) -> None:
        self._counts: Counter[tuple[str, ...]] = Counter()
        self._pieces: dict[tuple[str, ...], list[str]] = {_OTHERS: list(_OTHERS)}

    def add(self, reason: str) -> None:
        pieces = _NUMBER.split(reason)
        kind = tuple(pieces[::2])
        if kind not in self._counts and len(self._counts) >= _MAX_KINDS:
            kind, pieces = _OTHERS, list(_OTHERS)
        self._counts[kind] += 1
        pairs = zip(self._pieces.get(kind, pieces), pieces, strict=True)
        self._pieces[kind] = [old if old == new else _VARIES for old, new in pairs]

    def counts(self) -> dict[str, int]:
        """The commonest first. A number stays in the text if it was the same each time."""
        return {"".join(self._pieces[kind]): count for kind, count in self._counts.most_common()}
