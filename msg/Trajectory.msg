# What a tracking controller follows. One goes with each Decision, with the same header.
std_msgs/Header header
uint32 version 1

builtin_interfaces/Time input_stamp  # the Decision's: the time of the scene that was planned on

int8 RIGHT=-1
int8 OFF=0
int8 LEFT=1
int8 indicator

# The vehicle's centre in the map frame, 0.1 s apart. All are of one length, which is 0 if there is
# no plan: then follow the Decision's targets. In a FALLBACK they are a stop along the last plan.
float64[] time          # since input_stamp [s]
float64[] x             # [m]
float64[] y             # [m]
float64[] heading       # anticlockwise from +x [rad]
float64[] speed         # [m/s]
float64[] acceleration  # [m/s^2]
float64[] curvature     # positive to the left [1/m]

# If no further trajectory comes, stand within this distance of the first point, along the path, to
# stay short of what the planner last knew.
float64 NOTHING_KNOWN=-1.0
float64 stop_within -1.0  # [m]
