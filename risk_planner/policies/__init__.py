"""The rollout policies, which finish each plan, and their compiled functions by place."""

from risk_planner.core.jit import switch
from risk_planner.policies import cruise_rules, step_rules
from risk_planner.policies.learned import pilot

POLICIES = (step_rules.POLICY, cruise_rules.POLICY, pilot.POLICY)

choose = switch(policy.choose for policy in POLICIES)
mask = switch(policy.mask for policy in POLICIES)
