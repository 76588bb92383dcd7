"""The planner: scene -> belief -> search -> risk check -> decision. It only wires them together."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import math
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from numpy.typing import ArrayLike

from risk_planner.config import CHANNELS, NO_SEARCH, PlannerConfig
from risk_planner.core.kernels import compile_kernels
from risk_planner.core.structs import Array
from risk_planner.decision import NO_LANE, Action, Decision, Effort, Status
from risk_planner.ego.controller import Adaptation
from risk_planner.estimation.estimator import Estimator, Memory
from risk_planner.maps import straight_road
from risk_planner.planning.blind_stop import LastPlan, room_to_stop
from risk_planner.planning.forecast import Forecast, run_forecast
from risk_planner.planning.formulation import formulate
from risk_planner.planning.report import with_evidence
from risk_planner.planning.trajectory import STEPS, with_trajectory
from risk_planner.plugins import LearnedPolicy, find_profile
from risk_planner.road import Road
from risk_planner.rollout.step import SPEC
from risk_planner.scene import Ego, Mission, Scene, Vehicle, ego_fault, find_fault
from risk_planner.search import Search
from risk_planner.world.lane_matching import OffMapError
from risk_planner.world.state import Model

_LONGEST_GAP = 3.0
"""After more time than this without a scene, the planner starts afresh [s]."""
_WRAP_UP = 0.0015
"""Kept back from the time budget for writing the decision [s]."""
_COLLISION = CHANNELS.index("collision")
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Past:
    """What the planner knew after the scene of one instant."""

    time: float = -math.inf
    memory: Memory = field(default_factory=Memory)
    ticks: int = 0
    adaptation: Adaptation = field(default_factory=Adaptation)
    danger: float = 0.0
    """The estimated chance of a collision under the action that it chose."""
    plan: LastPlan | None = None

    def only_lights(self) -> _Past:
        """Return what holds wherever and whenever the ego finds itself next."""
        return _Past(memory=Memory(lights=self.memory.lights))


class Planner:
    """Plans one vehicle's meta-actions. It is compiled, allocated and warm once constructed.

    It remembers earlier scenes, so use one planner for one vehicle, from one thread at a time.
    """

    def __init__(self, config: PlannerConfig | None = None) -> None:
        self._config = config or PlannerConfig()
        find_profile(self._config.driver_profile)
        self._policy = LearnedPolicy.for_planner(self._config)
        compile_kernels()
        self._allocate(self._config)
        self._before = self._last = _Past()

    @property
    def config(self) -> PlannerConfig:
        """The settings in force. `reconfigure` changes them."""
        return self._config

    def reconfigure(self, config: PlannerConfig) -> None:
        """Change the settings between ticks, keeping the memory. On an error nothing changes."""
        profile, policy = find_profile(config.driver_profile), LearnedPolicy.for_planner(config)
        fixed = ("threads", "horizon", "pilot_file")
        if any(getattr(config, name) != getattr(self._config, name) for name in fixed):
            self._allocate(config)
        self._policy, self._config, self._estimator.profile = policy, config, profile
        self._search.config = self._estimator.config = config

    def reset(self, keep_lights: bool = False) -> None:
        """Forget the drivers, the manoeuvre and, unless told to keep them, the traffic lights.

        A step back in the scenes' time does this too. A jump ahead does, but keeps the lights.
        """
        self._before = self._last = self._last.only_lights() if keep_lights else _Past()

    def prepare(self, road: Road) -> None:
        """Digest a new road now, so that the next tick does not have to.

        Unlike the other methods, this one may be called from another thread while it plans.
        """
        self._estimator.prepare(road)

    def prepare_next(self, mission: Mission | None = None) -> None:
        """Between two ticks, make any reference paths that the second would have to.

        Give `mission` if the next scene will bring a new one. No decision depends on this call.
        """
        with contextlib.suppress(Exception):  # The tick meets the same error, and reports it.
            self._estimator.prepare_next(self._last.memory, mission)

    def plan(self, scene: Scene, repeat: Effort | None = None) -> Decision:
        """Decide within the budget. There is always an answer: at worst a FALLBACK with a reason.

        `repeat` takes the place of the budgets and seed. Given the same settings and earlier
        scenes, `plan(scene, decision.effort)` returns that decision again.
        """
        started = time.perf_counter()
        try:
            fault = "there is no scene" if scene is None else find_fault(scene)
            decision = self._fallback(scene, fault) if fault else self._plan(scene, repeat, started)
        except OffMapError as error:
            decision = self._fallback(scene, str(error))
        except Exception as error:  # The vehicle needs an answer more than a traceback.
            _LOG.debug("planning failed", exc_info=True)
            decision = self._fallback(scene, f"the search failed: {type(error).__name__}: {error}")
        return replace(decision, planning_time=time.perf_counter() - started)

    def fallback(self, stamp: float, reason: str, ego: Ego | None = None) -> Decision:
        """Return the decision for when no search is possible: keep the lane, and slow to a stop.

        Its trajectory stops along the last plan's path, short of what was then known. It starts
        from `ego`, or else from where the ego was told to be at `stamp`.
        """
        decision = Decision(Action.SLOWER, Status.FALLBACK, NO_LANE, 0.0, stamp, reason)
        if self._last.plan and stamp >= self._last.time:
            decision, plan = self._last.plan.stopping(decision, ego)
            self._last = replace(self._last, plan=plan)
        return decision

    def observe(self, scene: Scene) -> None:
        """Learn from a scene without deciding anything. Raises ValueError if it is unusable."""
        _require_usable(scene)
        # With no decision to follow, the ego's targets are whatever it is seen to do.
        past = self._recall(scene)
        memory = self._estimator.load(scene, past.memory.without_commands())
        memory = self._estimator.look_ahead(memory)
        self._last = _Past(scene.time, memory.without_commands(), past.ticks + 1)

    def forecast(
        self,
        scene: Scene,
        steps: int,
        ego_track: ArrayLike | None = None,
        actions: Sequence[int] | None = None,
        rollouts: int = 256,
    ) -> Forecast:
        """Observe a scene and sample what follows it.

        The ego takes `actions` and then the default policy, or is forced along `ego_track`: x, y,
        heading and speed every 0.2 s from now. Each object is taken to exist, however doubtful.
        """
        self.observe(scene)
        self._simulator.take_all_as_present()
        if ego_track is not None:
            self._simulator.force_ego(ego_track)
            actions = [Action.IDLE] * steps
        return run_forecast(self._simulator, steps, actions or (), rollouts, self._seed())

    def costs(self, scene: Scene) -> tuple[float, ...]:
        """Return each channel's cost at this instant. It leaves the memory as it is."""
        _require_usable(scene)
        self._estimator.load(scene)
        self._simulator.reset_exactly()
        return tuple(self._simulator.costs()[:, 0].tolist())

    def _allocate(self, config: PlannerConfig) -> None:
        self._estimator = Estimator(config)
        self._simulator = self._estimator.simulator
        self._search, self._config = Search(SPEC, config), config
        spares = (
            Model.allocate(self._simulator.root, config.horizon) for _ in range(config.threads - 1)
        )
        self._models = [self._simulator.model, *spares]
        self._warm_up()

    def _warm_up(self) -> None:
        """Search a made-up scene, which touches the memory and starts the threads."""
        road = straight_road(lanes=2, length=500.0)
        cars = tuple(Vehicle(i, 20.0 * i, 0.0, 0.0, 5.0, 0.0) for i in range(1, 4))
        self._estimator.load(Scene(0.0, road, Ego(5.0, 0.0, 0.0, 5.0), cars))
        self._search.config = replace(self._config, algorithm="w-mcts")
        self._search.run(self._models, self._config.thresholds, 0, repeat=Effort(0, 64, 32))
        self._search.config = self._config

    def _recall(self, scene: Scene) -> _Past:
        """Return what was known before this instant, so that planning it twice changes nothing."""
        last, gap = self._last, scene.time - self._last.time
        if gap > _LONGEST_GAP:
            self._before = last.only_lights() if scene.time >= last.memory.lights.time else _Past()
        elif gap:
            self._before = last if gap > 0 else _Past()
        return self._before

    def _seed(self) -> int:
        """Return this tick's seed. It counts from the last reset, whatever the clock says."""
        digest = hashlib.blake2b(struct.pack("<qq", self._config.seed, self._before.ticks))
        return int.from_bytes(digest.digest()[:6], "little")  # Small enough for any JSON reader.

    def _fallback(self, scene: Scene | None, reason: str) -> Decision:
        stamp, ego = getattr(scene, "time", None), getattr(scene, "ego", None)
        stamp = stamp if isinstance(stamp, float | int) and math.isfinite(stamp) else 0.0
        return self.fallback(stamp, reason, ego if ego and not ego_fault(ego) else None)

    def _plan(self, scene: Scene, repeat: Effort | None, started: float) -> Decision:
        past, config, simulator = self._recall(scene), self._config, self._simulator
        memory = self._estimator.load(scene, past.memory, only_relevant=True)
        if self._policy:
            simulator.reset_exactly()
            action = self._policy.act(simulator.model.observation)
            decision = self._command(scene, memory, action, simulator.preview(action))
            return replace(decision, reason="a learned policy has no bound")
        if config.algorithm == NO_SEARCH:
            action = simulator.default_action()
            decision = self._command(scene, memory, action, simulator.preview(action, STEPS))
            return replace(decision, reason="the rollout policy alone has no bound")

        memory = self._estimator.look_ahead(memory)
        controller, seed = self._estimator.controller, repeat.seed if repeat else self._seed()
        elapsed, adaptation = scene.time - past.time, past.adaptation
        if type(adaptation) is not controller.adaptation:
            adaptation = controller.adaptation()
        adaptation = adaptation.before_search(simulator, config, elapsed, seed)
        radius = memory.record.error.radius if config.algorithm == "w-mcts" else 0.0
        simulator.root.setup["danger"] = past.danger
        tuning, default = controller.tuning, simulator.default_action().value
        options = formulate(simulator.root, scene, elapsed, config, tuning, radius, default)
        deadline = started + config.time_budget - _WRAP_UP
        outcome = self._search.run(
            self._models, config.thresholds, seed, options, deadline=deadline, repeat=repeat
        )
        action = Action(outcome.action)
        with simulator.nominally():
            self._search.trace(outcome.action)
        decision = self._command(scene, memory, action, simulator.history())
        if outcome.plans.rollouts[action]:
            risk = float(outcome.plans.estimate()[action, _COLLISION])
            adaptation = adaptation.after_search(config, risk)
        checked = outcome.estimates
        danger = float(checked.mean[action, _COLLISION]) if checked.rollouts[action] else 0.0
        self._last = replace(self._last, adaptation=adaptation, danger=danger)
        decision = replace(decision, radius=radius)
        return with_evidence(decision, outcome, config.thresholds, simulator.ids, memory.doubts)

    def _command(self, scene: Scene, memory: Memory, action: Action, history: Array) -> Decision:
        """Commit to a plan, given its nominal drive. The decision lacks its evidence as yet."""
        assert memory.ego
        reason, followed = "; ".join(memory.ego.warnings), memory.ego.followed
        memory, lane, speed = self._estimator.command(scene, memory, history)
        decision = Decision(
            action, Status.UNCERTIFIED, lane, speed, scene.time, reason, followed=followed
        )
        decision = with_trajectory(decision, history, self._simulator.origin)
        room = room_to_stop(decision, scene, self._simulator.observed_objects())
        decision = replace(decision, stop_within=room)
        plan = LastPlan(decision, scene.mission)
        self._last = _Past(scene.time, memory, self._before.ticks + 1, plan=plan)
        return decision


def _require_usable(scene: Scene) -> None:
    if fault := find_fault(scene):
        raise ValueError(fault)
