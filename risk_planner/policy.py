"""A trained TRPO-Lagrange or CPPO policy, as `policy_file` holds it."""

from risk_planner.policies.model_free import VERSION, Policy

__all__ = ["VERSION", "Policy"]
