"""The rollout policies, which finish each plan, and their compiled functions by place."""

from risk_planner.core.jit import switch
from risk_planner.ego.cruise import rollout_policy as cruise
from risk_planner.highway_env import rollout_policy as rules
from risk_planner.highway_env.pilot import pilot

POLICIES = (rules.POLICY, cruise.POLICY, pilot.POLICY)

choose = switch(policy.choose for policy in POLICIES)
mask = switch(policy.mask for policy in POLICIES)
