"""The page of commands, from their argument parsers."""

from __future__ import annotations

import argparse
import importlib

from risk_eval.cli import COMMANDS

from .markdown import code, page, table


def parser_of(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"risk-planner {command}", add_help=False)
    importlib.import_module(f"risk_eval.commands.{command}").configure(parser)
    return parser


def reference() -> str:
    blocks = [
        "`risk-planner COMMAND` needs no ROS. It exits with 2 for bad input, and with 1 when a "
        "comparison that you asked for fails.",
        table(
            ("Command", "Use it to"),
            ((f"[{name}](#{name})", use) for name, use in COMMANDS.items()),
        ),
    ]
    for command, use in COMMANDS.items():
        parser = parser_of(command)
        blocks += [f"## {command}", f"Use it to {use}.", parser.epilog or ""]
        for group in parser._action_groups:
            # The groups that every parser has hold the arguments that stand under no heading.
            title = group.title if group not in (parser._positionals, parser._optionals) else None
            rows = [(code(_usage(each)), _help(each)) for each in group._group_actions]
            first = "Argument" if group is parser._positionals else "Option"
            if rows and title:
                blocks.append(f"{title[0].upper()}{title[1:]}:")
            blocks.append(table((first, "Meaning"), rows))
    return page("Commands", blocks)


def _usage(action: argparse.Action) -> str:
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = "{" + ",".join(map(str, action.choices)) + "}"
    values = {"+": f"{value} ...", "*": f"[{value} ...]"}.get(str(action.nargs), value)
    return " ".join([*action.option_strings, "" if action.nargs == 0 else str(values)]).strip()


def _help(action: argparse.Action) -> str:
    text = (action.help or "") % vars(action)
    return f"required: {text}" if action.required and action.option_strings else text
