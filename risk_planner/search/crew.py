"""The threads of a search. Each grows a tree of its own, so results do not depend on timing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from risk_planner.search.kernels import Span, Walk
from risk_planner.search.model import WIDTH, Batch, ModelSpec
from risk_planner.search.rule import Rule
from risk_planner.search.tally import Tally
from risk_planner.search.tree import Tree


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
        self.tally = Tally.allocate(spec.actions, spec.channels, spec.causes, horizon)


class Crew:
    """Deals a numbered stream of rollouts out to the workers, a batch each in turn."""

    def __init__(self, spec: ModelSpec, threads: int, horizon: int, nodes: int) -> None:
        self._spec = spec
        self.workers = [Worker(spec, horizon, nodes) for _ in range(threads)]
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), thread_name_prefix="search")

    def grow(self, models: Sequence[Any], rule: Rule, seed: int, start: int, stop: int) -> int:
        def work(model: Any, worker: Worker) -> int:
            span = self._span(worker, seed, start, stop)
            return self._spec.grow(model, worker.batch, worker.walk, worker.tree, rule, span)

        return self._deal(work, models)

    def check(self, models: Sequence[Any], rule: Rule, seed: int, *orders: Order) -> int:
        def work(model: Any, worker: Worker) -> int:
            batch, walk, steps = worker.batch, worker.walk, 0
            for tree, action, start, stop in orders:
                span = self._span(worker, seed, start, stop)
                steps += self._spec.check(
                    model, batch, walk, tree, rule, span, worker.tally, action
                )
            return steps

        return self._deal(work, models)

    def clear_tallies(self) -> None:
        for worker in self.workers:
            for array in worker.tally:
                array.fill(0.0)

    def tally(self) -> Tally:
        first, *rest = (worker.tally for worker in self.workers)
        for other in rest:
            first = Tally(*map(np.add, first, other))
        return first

    def _span(self, worker: Worker, seed: int, start: int, stop: int) -> Span:
        """Return a worker's part of the rollouts from `start`, a whole number of turns."""
        return Span(seed, start + self.workers.index(worker) * WIDTH, stop, len(self.workers))

    def _deal(self, work: Callable[[Any, Worker], int], models: Sequence[Any]) -> int:
        jobs = list(zip(models, self.workers, strict=False))
        others = [self._pool.submit(work, *job) for job in jobs[1:]]
        try:
            return work(*jobs[0]) + sum(future.result() for future in others)
        except BaseException:
            wait(others)  # They are still writing to memory that the next search will use.
            raise
