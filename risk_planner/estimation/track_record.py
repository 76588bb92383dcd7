"""All that checking its predictions has taught the model, and how that shapes the next ones."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from risk_planner.core.structs import Array, Vector
from risk_planner.estimation.caution import adapted, no_caution
from risk_planner.estimation.driver_filter import are_content
from risk_planner.estimation.evidence import Evidence, own_radii
from risk_planner.estimation.lookahead import Lookahead
from risk_planner.estimation.model_error import ModelError
from risk_planner.estimation.tracking import Tracks
from risk_planner.prediction.given_paths import stage_paths
from risk_planner.rollout.simulator import RolloutSimulator
from risk_planner.scene import Scene


@dataclass(frozen=True)
class TrackRecord:
    lookahead: Lookahead = field(default_factory=Lookahead)
    evidence: Evidence = field(default_factory=Evidence)
    caution: Array = field(default_factory=no_caution)
    error: ModelError = field(default_factory=ModelError)

    def predicting(self, simulator: RolloutSimulator, time: float) -> TrackRecord:
        return replace(self, lookahead=self.lookahead.predicting(simulator, time))

    def checked(self, simulator: RolloutSimulator, tracks: Tracks) -> TrackRecord:
        """Add what new tracks show. The simulator's cars must be at the root, on their lanes."""
        lookahead, misses = self.lookahead.compared(tracks)
        if misses is None:
            return replace(self, lookahead=lookahead)
        cars = simulator.model.cars[1 : 1 + len(simulator.keys)]
        rows = zip(
            simulator.keys, cars["offset"][:, 0].tolist(), cars["on_lane"][:, 0], strict=True
        )
        off_centre = {key: abs(offset) for key, offset, drives in rows if drives}
        return TrackRecord(
            lookahead,
            self.evidence.after(misses, tracks, off_centre),
            adapted(self.caution, misses),
            self.error.after(misses, tracks.time),
        )


def stage_mixture(
    simulator: RolloutSimulator,
    scene: Scene,
    record: TrackRecord,
    presence: Vector,
    is_robust: bool,
) -> None:
    """Say at the root how likely each observed object is to exist, and each of its futures.

    Only an algorithm that `is_robust` gives an object a Wasserstein radius of its own.
    """
    root, count = simulator.root, len(presence)
    objects = root.initial_states[1 : 1 + count]
    evidence = record.evidence.of(simulator.keys[:count], scene.time)
    objects["presence"], objects["free_evidence"] = presence, evidence[:, 0]
    objects["caution"] = record.caution[objects["motion"].astype(int)]
    objects["is_content"] = are_content(objects, root.drivers[1 : 1 + count])
    objects["radius"] = own_radii(evidence[:, 0]) * is_robust
    if predicted := {each.id: each for each in scene.vehicles if each.predictions}:
        for place, name in enumerate(simulator.ids[:count]):
            if name in predicted:
                stage_paths(root, 1 + place, predicted[name], simulator.origin, evidence[place, 1])
