"""Make the README's animation from a real drive: scripts/with-env python docs/img/animate.py"""

from pathlib import Path

import pygame
from PIL import Image

import sim_bridge
from risk_planner import Planner, PlannerConfig
from sim_bridge.episode import Episode
from sim_bridge.window import Painter

SCENARIO = "highway"
SEED = 1000
SECONDS = 20


def main() -> None:
    simulator = sim_bridge.open_simulator(SCENARIO)
    simulator.reset(Episode(SCENARIO, "w-mcts", SEED))
    planner, painter = Planner(PlannerConfig()), Painter(simulator)
    frames = []

    def keep_frame() -> None:
        picture = painter.paint(decision)
        frames.append(
            Image.frombytes("RGB", picture.get_size(), pygame.image.tobytes(picture, "RGB"))
        )

    for _ in range(SECONDS):
        decision = planner.plan(simulator.sense())
        simulator.step(decision, keep_frame)
        print(decision.explain().splitlines()[0])

    first, *rest = (frame.quantize(32, Image.Quantize.FASTOCTREE) for frame in frames)
    period = 1000 / simulator.rate
    path = Path(__file__).with_name("highway.gif")
    first.save(path, save_all=True, append_images=rest, duration=round(period, -1), loop=0)


if __name__ == "__main__":
    main()
