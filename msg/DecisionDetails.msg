# What Decision cannot carry. One goes with each Decision, with the same header.
std_msgs/Header header
uint32 version 1

builtin_interfaces/Time input_stamp  # the Decision's: the time of the scene that was planned on

# Upper confidence bound on the chance of a collision before the plan's fallback has made the
# vehicle safe. 1 if nothing is known, as in a FALLBACK.
float64 collision_chance 1.0

# The Wasserstein radius: how far others may stray from the model in a second [m]. It follows the
# model's recent errors, and is 0 except under W-MCTS.
float64 radius

# The sum of the work that was still under way, and without which this decision was made.
uint8 ROAD=1   # digesting a new road
uint8 ROUTE=2  # finding a route to the goal
uint8 unfinished
