"""The learned baselines, TRPO-Lagrange and CPPO. Importing this package needs no torch."""

from risk_eval.learning.config import TrainingConfig
from risk_eval.learning.training import train

__all__ = ["TrainingConfig", "train"]
