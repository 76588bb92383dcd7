"""Make the README's animation from a real drive: scripts/with-env python docs/img/animate.py"""

from pathlib import Path

import pygame
from PIL import Image

import sim_bridge
from risk_planner import Planner, PlannerConfig
from sim_bridge.window import Painter

SCENARIO = "highway"
SEED = 1000
SECONDS = 20


def main() -> None:
    env = sim_bridge.make_env(SCENARIO)
    env.reset(seed=SEED)
    planner, painter = Planner(PlannerConfig()), Painter(env)
    world = env.unwrapped
    step_physics = world.road.step
    frames = []

    def step(dt: float) -> None:
        step_physics(dt)
        picture = painter.paint(decision)
        frames.append(
            Image.frombytes("RGB", picture.get_size(), pygame.image.tobytes(picture, "RGB"))
        )

    world.road.step = step
    for _ in range(SECONDS):
        decision = planner.plan(sim_bridge.observe(env))
        env.step(sim_bridge.to_env_action(env, decision))
        print(decision.explain().splitlines()[0])

    first, *rest = (frame.quantize(32, Image.Quantize.FASTOCTREE) for frame in frames)
    period = 1000 / world.config["simulation_frequency"]
    path = Path(__file__).with_name("highway.gif")
    first.save(path, save_all=True, append_images=rest, duration=round(period, -1), loop=0)


if __name__ == "__main__":
    main()
