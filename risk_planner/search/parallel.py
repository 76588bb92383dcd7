"""The threads of a search. Results do not depend on their timing.

Each grows a tree of its own, from every so many batches. They share the check by a `WorkQueue`.
They sleep between slices and do not spin, because the process shares a vehicle's computer. On a
busy host, the wake-ups can cancel the gain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from risk_planner.core.model import COMMITS, RARE_SHARE, WIDTH, Batch, ModelSpec
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.kernels import Span, Walk, check, grow
from risk_planner.search.tree import Tree
from risk_planner.search.work_queue import WorkQueue

_MAX_QUEUE = 256 * WIDTH
"""A work queue holds at most this many rollouts."""


class Order(NamedTuple):
    """Rollouts `start` to `stop` of a root action's plan."""

    tree: Tree
    action: int
    start: int
    stop: int


class Sampling(NamedTuple):
    """How a check draws its worlds, and how far it follows them. See `Batch.sampling`."""

    fallback: int = 0
    """The one that follows the first action, counting from 1; or 0 to follow the plan."""
    rare_chance: float = 0.0
    """That a world really has a rare event."""
    rare_share: float = 0.0
    bins: int = 0
    """Of the losses' histograms; 0 for one a step."""

    @property
    def weights(self) -> tuple[float, float]:
        """The likelihood ratios of a world without a rare event, and of one with."""
        if not self.rare_share:
            return 1.0, 1.0
        return (1 - self.rare_chance) / (1 - self.rare_share), self.rare_chance / self.rare_share


class Worker:
    """All the memory that one thread writes."""

    def __init__(self, spec: ModelSpec, horizon: int, nodes: int) -> None:
        self.batch = Batch.allocate(spec.actions, spec.channels)
        self.walk = Walk.allocate(spec.channels, spec.causes, horizon)
        self.tree = Tree.allocate(nodes, spec.actions, spec.channels, horizon)


class WorkerPool:
    """Deals a numbered stream of rollouts out to the workers."""

    def __init__(self, spec: ModelSpec, threads: int, horizon: int, nodes: int) -> None:
        self.spec, self.unit = spec, threads * WIDTH
        self.workers = [Worker(spec, horizon, nodes) for _ in range(threads)]
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), thread_name_prefix="search")

    def grow(
        self, models: Sequence[Any], algorithm: Algorithm, seed: int, start: int, stop: int
    ) -> int:
        def work(model: Any, worker: Worker) -> int:
            span = Span(seed, start + self.workers.index(worker) * WIDTH, stop, len(self.workers))
            return grow(model, worker.batch, worker.walk, worker.tree, algorithm, span)

        self._sample(Sampling())
        return self._deal(work, models)

    def check(
        self,
        models: Sequence[Any],
        algorithm: Algorithm,
        seed: int,
        sampling: Sampling,
        orders: Sequence[Order],
    ) -> Iterator[tuple[int, WorkQueue, int]]:
        """Run the orders. Yield, part by part, an action, its results, and steps simulated."""
        self._sample(sampling)
        for done in range(0, max(order.stop - order.start for order in orders), _MAX_QUEUE):
            parts = [
                Order(tree, action, start + done, min(start + done + _MAX_QUEUE, stop))
                for tree, action, start, stop in orders
                if start + done < stop
            ]
            queues, steps = self._check_at_once(models, algorithm, seed, parts)
            for part, queue in zip(parts, queues, strict=True):
                yield part.action, queue, steps if part is parts[0] else 0

    def _sample(self, sampling: Sampling) -> None:
        for worker in self.workers:
            worker.batch.sampling[COMMITS] = sampling.fallback
            worker.batch.sampling[RARE_SHARE] = sampling.rare_share

    def _check_at_once(
        self, models: Sequence[Any], algorithm: Algorithm, seed: int, orders: list[Order]
    ) -> tuple[list[WorkQueue], int]:
        spec = self.spec
        queues = [
            WorkQueue.allocate(order.stop - order.start, spec.channels, spec.causes)
            for order in orders
        ]

        def work(model: Any, worker: Worker) -> int:
            return sum(
                check(model, worker.batch, worker.walk, tree, algorithm, seed, start, action, queue)
                for (tree, action, start, _), queue in zip(orders, queues, strict=True)
                if queue.claimed[0] < len(queue.blame)
            )

        return queues, self._deal(work, models)

    def _deal(self, work: Callable[[Any, Worker], int], models: Sequence[Any]) -> int:
        jobs = list(zip(map(self.spec.handle, models), self.workers, strict=False))
        others = [self._pool.submit(work, *job) for job in jobs[1:]]
        try:
            return work(*jobs[0]) + sum(future.result() for future in others)
        except BaseException:
            wait(others)  # They are still writing to memory that the next search will use.
            raise
