"""The page of messages: each definition with its comments."""

from __future__ import annotations

from .markdown import ROOT, page


def reference() -> str:
    paths = sorted(ROOT.glob("msg/*.msg"))
    blocks = [
        "These are the types of `risk_planner.msg`. [The planner node](../node.md#topics) says "
        "which topic carries each.",
        ", ".join(f"[{path.stem}](#{path.stem.lower()})" for path in paths),
    ]
    for path in paths:
        blocks += [f"## {path.stem}", f"```text\n{path.read_text('utf-8')}```"]
    return page("Messages", blocks)
