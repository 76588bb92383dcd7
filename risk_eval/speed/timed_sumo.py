"""SUMO with a stopwatch on libsumo alone. Importing this needs the sumo extra."""

from __future__ import annotations

import time

from sim_bridge.sumo.simulator import SumoSimulator


class TimedSumo(SumoSimulator):
    stepping_time = 0.0
    """Spent in libsumo's steps so far, without the bridge's sensors, vehicle and referee [s]."""

    def _step_traffic(self) -> None:
        started = time.perf_counter()
        super()._step_traffic()
        self.stepping_time += time.perf_counter() - started
