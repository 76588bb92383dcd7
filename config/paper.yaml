# The paper's thresholds: tau = 0.2 H on every channel.
# Generated: scripts/with-env python -m scripts.reference
/**:
  ros__parameters:
    version: 2

    # Share of each threshold that plans leave unspent, as room for the bound. (0 to 1)
    reserve: 0.2

    # When no action is within the thresholds, risks that differ by less than this count as equal,
    # and value decides between them. For a commitment it is a share of the risk. (0 to 1)
    tolerance: 0.3

    # Threshold on the CVaR of collision loss. A crash is a loss of 1, so this admits a chance of
    # tau * (1 - alpha). Lower values need more rollouts to certify. (0 to 1)
    tau_collision: 0.2

    # Threshold on the CVaR of the loss for leaving the road. (0 to 1)
    tau_off_road: 0.2

    # Threshold on the CVaR of the loss for short headway. (0 to 1)
    tau_headway: 0.2

    # Threshold on the CVaR of the loss for coming close to an object. Lower is more careful. (0 to
    # 1)
    tau_near_miss: 1.0

    # What the bounds cover: the next moments and then a fallback that makes the ego safe, or (as in
    # the paper) the whole plan to its horizon. (commitment, horizon)
    certify: "horizon"
