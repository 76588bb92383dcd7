"""The learned baselines, TRPO-Lagrange and CPPO.

An episode's loss is the share of it that is lost to a crash or spent off the road. It is charged to
the reward through a multiplier that a PI controller sets, so one critic serves for both. The
network has two layers of 64 units, and sees a fixed-size summary of the planner's `Scene`.
"""
