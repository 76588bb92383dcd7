"""How far the traffic model's predicted losses fall short of those in recordings."""

from risk_eval.calibration.radius import Calibration, calibrate
from risk_eval.calibration.samples import Sample, samples_of

__all__ = ["Calibration", "Sample", "calibrate", "samples_of"]
