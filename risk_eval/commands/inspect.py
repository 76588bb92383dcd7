"""`risk-planner inspect`: decode every message of a bag, and say what is really there."""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress
from pathlib import Path

from tabulate import tabulate
from tqdm import tqdm

from risk_eval.bags import Bag, DecodeError, Topic
from risk_eval.bags.outputs import check_outputs
from risk_eval.replay.topics import missing_for_replay
from risk_planner.core.files import write_json
from risk_planner.ros.messages.geometry import SECOND


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, help="a bag's folder, its metadata.yaml or one file")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the result here")
    parser.add_argument("--force", action="store_true", help="replace an existing output file")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.json], [arguments.bag], arguments.force)
    with Bag(arguments.bag) as bag:
        decoded, duration = _decode_all(bag)
    rows = [
        (topic.name, topic.type, decoded[topic], count, "latched" * topic.latched)
        for topic, count in bag.counts.items()
    ]
    print(tabulate(rows, ("topic", "type", "decoded", "declared", ""), tablefmt="plain"))
    total = sum(bag.counts.values())
    print(f"\n{decoded.total()} of {total} messages decoded, over {duration:.1f} s.")
    if not total:
        print("The bag is empty.")
    for lack in missing_for_replay(bag):
        print(f"Replay needs {lack}.")
    bag.print_warnings()
    if arguments.json:
        declared: Counter[str] = Counter()
        for topic, count in bag.counts.items():
            declared[topic.name] += count
        result = {
            "topics": {
                name: sum(n for t, n in decoded.items() if t.name == name) for name in declared
            },
            "declared": declared,
            "types": {topic.name: topic.type for topic in bag.counts},
            "latched": [topic.name for topic in bag.counts if topic.latched],
            "duration": duration,
            "warnings": bag.warnings,
        }
        write_json(arguments.json, result)
    return 0


def _decode_all(bag: Bag) -> tuple[Counter[Topic], float]:
    """Return how many messages of each topic could be decoded, and the seconds that they span."""
    decoded: Counter[Topic] = Counter()
    first, last = None, 0
    total = sum(bag.counts.values())
    for last, topic, data in tqdm(bag.messages(bag.counts), total=total, unit="msg", delay=1):
        first = last if first is None else first
        with suppress(DecodeError):
            bag.decode(topic, data)
            decoded[topic] += 1
    return decoded, (last - (first or 0)) / SECOND
