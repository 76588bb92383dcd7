"""sb3-contrib's TRPO and Stable-Baselines3's PPO, each under a `Constraint`."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

import numpy as np
import torch
from sb3_contrib import TRPO
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from risk_eval.training.constraint import Constraint
from risk_eval.training.highway_env.baselines.config import TrainingConfig
from risk_eval.training.worlds import Array, Worlds
from risk_planner.highway_env.learned_policy import Policy
from risk_planner.risk import cvar

_LEARNING_RATE = 1e-3
"""Adam's learning rate, until the steps begin to shrink."""
_TRUST_REGION = 0.02
"""TRPO's limit on the KL divergence of a step, until then."""
_SETTLING_SHARE = 0.5
"""The steps shrink over this last share of the training."""
_MIN_PACE = 0.05
"""They shrink to no less than this share of their first size."""
_MINIBATCHES = 8
"""How many parts a round's experience is split into."""
_DISCOUNT = 0.95
"""The discount on reward, for each step."""
_GAE_LAMBDA = 0.9
"""The decay of generalised advantage estimation, for each step."""
_PPO: dict[str, Any] = {"n_epochs": 4, "ent_coef": 0.01}
"""PPO's passes over a round, and the weight of its entropy bonus."""
_TRPO: dict[str, Any] = {"n_critic_updates": 4, "cg_max_steps": 10, "cg_damping": 0.05}
"""TRPO's passes for the critic, and the settings of its conjugate gradients."""


class Learner:
    """Learns in rounds. Each is seeded by its number, so a resumed run repeats an unbroken one."""

    def __init__(self, config: TrainingConfig, worlds: Worlds) -> None:
        self.config = config
        self.history: list[dict[str, float]] = []
        """One entry a round."""
        self._round_steps = worlds.num_envs * worlds.length
        self._constraint = Constraint(config.alpha, config.tau, on_tail=config.algorithm == "cppo")
        self._worlds = _Penalised(worlds, self._constraint)
        self._seed_round()
        self._model = self._make_model(worlds.length)

    @property
    def steps(self) -> int:
        return len(self.history) * self._round_steps

    @property
    def device(self) -> str:
        return str(self._model.device)

    def learn_round(self) -> None:
        """Collect one whole episode in every world, then step the policy and the multiplier."""
        self._seed_round()
        if isinstance(self._model, TRPO):
            self._model.target_kl = _TRUST_REGION * self._pace() ** 2
        self._model.learn(self._round_steps)
        losses = self._worlds.losses
        self._constraint.update(losses)
        self.history.append(
            {
                "steps": self.steps + self._round_steps,
                "reward": float(self._worlds.returns.mean()),
                "cost": float(losses.mean()),
                "cvar": cvar(losses, self.config.alpha),
                "multiplier": self._constraint.multiplier,
            }
        )

    def policy(self) -> Policy:
        """Return the policy as it stands, with all that `resume` needs."""
        network: Any = self._model.policy
        linear = [*network.mlp_extractor.policy_net[::2], network.action_net]
        state = {f"network.{name}": _array(value) for name, value in network.state_dict().items()}
        for index, moments in network.optimizer.state_dict()["state"].items():
            state |= {f"adam.{index}.{name}": _array(value) for name, value in moments.items()}
        training = dataclasses.asdict(self.config)
        training |= {"constraint": vars(self._constraint).copy(), "history": list(self.history)}
        layers = tuple((_array(layer.weight), _array(layer.bias)) for layer in linear)
        return Policy(self.config.algorithm, layers, training, state)

    def resume(self, policy: Policy) -> None:
        network = self._model.policy
        weights: dict[str, torch.Tensor] = {}
        adam: dict[int, dict[str, torch.Tensor]] = {}
        for name, array in policy.state.items():
            part, _, rest = name.partition(".")
            if part == "network":
                weights[rest] = torch.tensor(array)
            else:
                index, _, moment = rest.partition(".")
                adam.setdefault(int(index), {})[moment] = torch.tensor(array)
        network.load_state_dict(weights)
        network.optimizer.load_state_dict({**network.optimizer.state_dict(), "state": adam})
        vars(self._constraint).update(policy.training["constraint"])
        self.history = list(policy.training["history"])

    def _pace(self) -> float:
        """Steps shrink towards the end, so that the last policy is one that has settled."""
        return max(min((1 - self.steps / self.config.steps) / _SETTLING_SHARE, 1.0), _MIN_PACE)

    def _seed_round(self) -> None:
        seed = int(np.random.default_rng([self.config.seed, len(self.history)]).integers(2**31))
        set_random_seed(seed, using_cuda=torch.cuda.is_available())
        self._worlds.seed(seed)

    def _make_model(self, length: int) -> PPO | TRPO:
        shared: dict[str, Any] = {
            "policy": "MlpPolicy",
            "env": self._worlds,
            "n_steps": length,
            "batch_size": max(self._round_steps // _MINIBATCHES, 2),
            "learning_rate": lambda _: _LEARNING_RATE * self._pace(),
            "gamma": _DISCOUNT,
            "gae_lambda": _GAE_LAMBDA,
            "device": "auto",
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You are trying to run .* on the GPU")
            is_cppo = self.config.algorithm == "cppo"
            model = PPO(**shared, **_PPO) if is_cppo else TRPO(**shared, **_TRPO)
        model.set_logger(Logger(folder=None, output_formats=[]))
        return model


class _Penalised(VecEnvWrapper):
    """Charges each episode's penalty, and keeps the outcome of every world's first episode.

    Only the first count, because a round has room for several short ones but one long one.
    """

    def __init__(self, worlds: Worlds, constraint: Constraint) -> None:
        super().__init__(worlds)
        self._constraint = constraint

    def reset(self) -> Any:
        self.returns, self.losses = np.zeros((2, self.num_envs))
        self._first = np.ones(self.num_envs, bool)
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        views, rewards, done, infos = self.venv.step_wait()
        losses = np.array([info.get("loss", 0.0) for info in infos])
        self.returns += self._first * rewards
        self.losses += self._first * losses
        self._first &= ~done
        return views, rewards - self._constraint.penalty(losses), done, infos


def _array(tensor: Any) -> Array:
    return tensor.detach().cpu().numpy().copy()
