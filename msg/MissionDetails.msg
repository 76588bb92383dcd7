# What Mission cannot carry. Optional; publish it latched.
# It belongs to the Mission that has the same header.stamp. Once it is in use, send one with every
# Mission. It takes the place of the node's parameters of the same names.
std_msgs/Header header
uint32 version 1

bool follows_trajectory  # the controller tracks Trajectory, so it can leave a lane's centre

# 0 leaves the parameter in force.
float64 max_jerk         # in an emergency [m/s^3]
float64 max_curvature    # of the path of the vehicle's centre [1/m]

# Where the vehicle's centre stops: on the last lane of Mission.route, or on its shoulder.
bool has_goal
float64 goal_x           # in the map frame [m]
float64 goal_y           # [m]

# When the vehicle is wanted at the end of its route, on the clock that stamps its odometry.
bool has_deadline
builtin_interfaces/Time deadline
