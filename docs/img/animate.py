"""Make an animation from a real drive: scripts/with-env python docs/img/animate.py [SCENARIO]"""

import argparse
from contextlib import closing
from pathlib import Path

import pygame
from PIL import Image

import sim_bridge
from risk_planner import Planner, PlannerConfig
from sim_bridge.episode import Episode
from sim_bridge.simulator import REFERENCES
from sim_bridge.window import Painter


def film(
    simulator: sim_bridge.Simulator, episode: Episode, seconds: float, every: int
) -> list[Image.Image]:
    planner = None
    if episode.algorithm not in REFERENCES:
        planner = Planner(PlannerConfig(algorithm=episode.algorithm))
    simulator.reset(episode)
    painter, frames, count, decision, over = Painter(simulator), [], 0, None, False

    def keep_frame() -> None:
        nonlocal count
        if count % every == 0:
            picture = painter.paint(decision)
            pixels = pygame.image.tobytes(picture, "RGB")
            frame = Image.frombytes("RGB", picture.get_size(), pixels)
            frames.append(frame.quantize(32, Image.Quantize.FASTOCTREE))
        count += 1

    while not over and count < seconds * simulator.rate:
        if planner:
            scene = simulator.sense()
            planner.prepare(scene.road)
            episode.note_decision(decision := planner.plan(scene))
        over = simulator.step(decision, keep_frame)
    return frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="highway")
    parser.add_argument("--algorithm", default="w-mcts")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--every", type=int, default=1, help="keep one frame in so many")
    parser.add_argument("--out", type=Path, help="the default is SCENARIO.gif beside this script")
    given = parser.parse_args()

    episode = Episode(given.scenario, given.algorithm, given.seed)
    with closing(sim_bridge.open_simulator(given.scenario)) as simulator:
        first, *rest = film(simulator, episode, given.seconds, given.every)
        period = 1000 * given.every / simulator.rate
    path = given.out or Path(__file__).with_name(f"{Path(given.scenario).stem}.gif")
    first.save(path, save_all=True, append_images=rest, duration=round(period, -1), loop=0)
    print(f"{path}: {episode.describe()}")


if __name__ == "__main__":
    main()
