"""Training the pilot, the planner's learned default policy.

1. `scenes` drives highway-env's scenarios and keeps their scenes. Some are under `dense` stress,
   which is therefore no held-out test.
2. `practice` drives from some of those scenes each round, in the planner's own model, with the cars
   shuffled and a random price of a crash.
3. `learner` learns from that by proximal policy optimisation. Its rate and its entropy bonus fall
   until the last round. A resumed run records the scenes again, and restarts the optimiser.
"""
