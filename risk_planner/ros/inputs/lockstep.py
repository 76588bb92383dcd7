"""When to plan for a simulator that waits for each answer (`trigger: input`)."""

from __future__ import annotations

from collections.abc import Collection

from risk_planner.ros.inputs.receiver import EPISODE_GAP, Inputs
from risk_planner.ros.inputs.stream import InputFault
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.messages.observations import has_signals
from risk_planner.ros.settings import OBSERVATIONS

OPTIONAL = ("road_details", "mission", "mission_details", "signals", "tf", "tf_static")
"""The roles that are waited for only where something publishes them."""
PER_STEP = {"signals", "tf", "tf_static"}
"""Those of them that are waited for at every step, and not only at an episode's first."""
_PATIENCE = 5 * SECOND
"""How long a step waits for its road, mission, details or signals [ns]."""
_TRANSFORM_PATIENCE = SECOND // 2
"""How long it waits for TF, which may come more slowly than the steps [ns]."""


class Lockstep:
    """Lets each ego and traffic pair through once, and only after its episode's road and mission.

    DDS keeps no order between topics, so an episode's first pair can overtake its road. The
    simulator stamps road and mission with that pair's time, which shows whether they are here.
    So it is with their details, and with the signals of every step on a road that has lights.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._answered: int | None = None
        self._held: tuple[int, int] | None = None
        """The stamp of the pair that is being held, and since when."""

    @property
    def is_answered(self) -> bool:
        """Whether the present pair has had its decision."""
        return self._answered is not None and self._pair() == self._answered

    def admit(self, now: int, published: Collection[str]) -> bool:
        """Return whether to plan now. `published` are those of `OPTIONAL` that have a source.

        A road that never comes ends in a FALLBACK, not a hang.
        """
        stamp = self._pair()
        if stamp is None or stamp == self._answered:
            return False
        if self._held is None or self._held[0] != stamp:
            self._held = stamp, now
        ready = (
            all(self._is_current(role, stamp) for role in {"road", *published} - PER_STEP)
            and all(now - since > _PATIENCE for since in self._inputs.half_pairs)
            and not ("signals" in published and self._lacks_signals(stamp))
        )
        if ready and {"tf", "tf_static"}.intersection(published):
            ready = now - self._held[1] > _TRANSFORM_PATIENCE or not self._inputs.awaits_transforms
        if ready or now - self._held[1] > _PATIENCE:
            self._answered, self._held = stamp, None
            return True
        return False

    def _pair(self) -> int | None:
        ego, traffic = (self._inputs.streams[role].newest for role in OBSERVATIONS)
        return ego.stamp if ego and traffic and ego.stamp == traffic.stamp else None

    def _lacks_signals(self, stamp: int) -> bool:
        signals = self._inputs.streams["signals"].newest
        if signals and (signals.stamp == stamp or "signals" in self._inputs.settings.latched):
            return False
        try:
            return has_signals(self._inputs.road())
        except InputFault:
            return False

    def _is_current(self, role: str, stamp: int) -> bool:
        if self._answered is not None and 0 < stamp - self._answered <= EPISODE_GAP:
            return True
        latched = self._inputs.streams[role].newest
        if latched is None:
            return False
        from_settings = role in ("road", "road_details") and self._inputs.settings.names_a_road
        return from_settings or self._answered is None or latched.stamp == stamp
