"""Draw the README's animation: scripts/with-env python docs/img/animate.py"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import pygame
from PIL import Image

from risk_planner import Planner, PlannerConfig
from sim_bridge import Simulator, open_simulator
from sim_bridge.episode import Episode
from sim_bridge.window import Painter

ROLLOUTS = 10_000
"""The rollouts of a decision. Unlike a time budget, this gives the same drive each time."""
SPEED_UP = 2
"""The animation plays this many times as fast as the drive."""
STRIDE = 3
"""One frame in so many is kept."""
COLOURS = 32
"""The size of a frame's palette."""


def film(simulator: Simulator, episode: Episode) -> Iterator[Image.Image]:
    """Drive a world that takes a decision each frame, and yield what the window would show."""
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=ROLLOUTS))
    simulator.reset(episode)
    painter, over = Painter(simulator), False
    while not over:
        episode.note_decision(decision := planner.plan(simulator.sense()))
        over = simulator.step(decision)
        picture = painter.paint(decision)
        frame = Image.frombytes("RGB", picture.get_size(), pygame.image.tobytes(picture, "RGB"))
        yield frame.quantize(COLOURS, Image.Quantize.FASTOCTREE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="sumo-town-dense")
    parser.add_argument("--seed", type=int, default=1004)
    parser.add_argument("--start", type=float, default=2.0, help="the first moment shown [s]")
    parser.add_argument("--end", type=float, default=32.0, help="the last moment shown [s]")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("town.gif"))
    given = parser.parse_args()

    episode = Episode(given.scenario, "w-mcts", given.seed)
    with closing(open_simulator(given.scenario)) as simulator:
        rate = simulator.rate
        span = round(given.start * rate), round(given.end * rate)
        first, *rest = islice(film(simulator, episode), *span, STRIDE)
    milliseconds = 1000 * STRIDE // (rate * SPEED_UP)
    first.save(given.out, save_all=True, append_images=rest, duration=milliseconds, loop=0)
    print(f"{given.out}: {episode.describe()}")


if __name__ == "__main__":
    main()
