"""Training the learned baselines and the pilot. Importing this package needs no torch."""

from risk_eval.training.highway_env.baselines.config import TrainingConfig
from risk_eval.training.highway_env.baselines.run import train
from risk_eval.training.highway_env.pilot.run import CoachingConfig, coach

__all__ = ["CoachingConfig", "TrainingConfig", "coach", "train"]
