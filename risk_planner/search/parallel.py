"""The threads of a search. Results do not depend on their timing.

Each grows a tree of its own, from every so many batches. They share the check as `queue` says.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from risk_planner.core.model import WIDTH, Batch, ModelSpec
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.certification import Counts
from risk_planner.search.kernels import Span, Walk, check, grow
from risk_planner.search.tree import Tree
from risk_planner.search.work_queue import WorkQueue, settle

_LONGEST_QUEUE = 256 * WIDTH


class Order(NamedTuple):
    """Rollouts `start` to `stop` of a root action's plan."""

    tree: Tree
    action: int
    start: int
    stop: int


class Worker:
    """All the memory that one thread writes."""

    def __init__(self, spec: ModelSpec, horizon: int, nodes: int) -> None:
        self.batch = Batch.allocate(spec.actions, spec.channels)
        self.walk = Walk.allocate(spec.channels, spec.causes, horizon)
        self.tree = Tree.allocate(nodes, spec.actions, spec.channels, horizon)


class WorkerPool:
    """Deals a numbered stream of rollouts out to the workers."""

    def __init__(self, spec: ModelSpec, threads: int, horizon: int, nodes: int) -> None:
        self._spec = spec
        self.workers = [Worker(spec, horizon, nodes) for _ in range(threads)]
        self._counts = Counts.allocate(spec.actions, spec.channels, spec.causes, horizon)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), thread_name_prefix="search")

    def grow(
        self, models: Sequence[Any], algorithm: Algorithm, seed: int, start: int, stop: int
    ) -> int:
        def work(model: Any, worker: Worker) -> int:
            span = Span(seed, start + self.workers.index(worker) * WIDTH, stop, len(self.workers))
            return grow(model, worker.batch, worker.walk, worker.tree, algorithm, span)

        return self._deal(work, models)

    def check(self, models: Sequence[Any], algorithm: Algorithm, seed: int, *orders: Order) -> int:
        """Add the orders' rollouts to the counts. Return the steps simulated."""
        steps = 0
        for done in range(0, max(it.stop - it.start for it in orders), _LONGEST_QUEUE):
            parts = [
                Order(tree, action, start + done, min(start + done + _LONGEST_QUEUE, stop))
                for tree, action, start, stop in orders
                if start + done < stop
            ]
            steps += self._check_at_once(models, algorithm, seed, parts)
        return steps

    def clear_counts(self) -> None:
        for array in self._counts:
            array.fill(0.0)

    def counts(self) -> Counts:
        return self._counts

    def _check_at_once(
        self, models: Sequence[Any], algorithm: Algorithm, seed: int, orders: list[Order]
    ) -> int:
        spec = self._spec
        queues = [
            WorkQueue.allocate(it.stop - it.start, spec.channels, spec.causes) for it in orders
        ]

        def work(model: Any, worker: Worker) -> int:
            return sum(
                check(model, worker.batch, worker.walk, tree, algorithm, seed, start, action, it)
                for (tree, action, start, _), it in zip(orders, queues, strict=True)
                if it.claimed[0] < len(it.blame)
            )

        steps = self._deal(work, models)
        for order, queue in zip(orders, queues, strict=True):
            settle(queue, self._counts, algorithm, order.action)
        return steps

    def _deal(self, work: Callable[[Any, Worker], int], models: Sequence[Any]) -> int:
        jobs = list(zip(map(self._spec.handle, models), self.workers, strict=False))
        others = [self._pool.submit(work, *job) for job in jobs[1:]]
        try:
            return work(*jobs[0]) + sum(future.result() for future in others)
        except BaseException:
            wait(others)  # They are still writing to memory that the next search will use.
            raise
