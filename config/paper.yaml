# The paper's thresholds: tau = 0.2 H on every channel.
# Generated: scripts/with-env python scripts/write_parameter_docs.py
/**:
  ros__parameters:
    version: 1

    # Threshold on the CVaR of collision loss. A crash now is a loss of 1, so this admits a chance
    # of tau * (1 - alpha). Lower values need more rollouts to certify. (0 to 1)
    tau_collision: 0.2

    # Threshold on the CVaR of the loss for leaving the road. (0 to 1)
    tau_off_road: 0.2

    # Threshold on the CVaR of the loss for short headway. (0 to 1)
    tau_headway: 0.2
