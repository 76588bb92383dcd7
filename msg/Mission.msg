# Where the ego is going and what its controller can do. Optional; publish it latched.
# It takes the place of the node's parameters of the same names, and of ego_length and ego_width.
std_msgs/Header header
int64[] route              # Lane ids in driving order; empty to follow the road
float64[] speeds           # permitted target speeds, ascending; empty for any up to the limit [m/s]
bool may_change_lane true

# 0 leaves the parameter in force.
float64 length             # [m]
float64 width              # [m]
float64 max_acceleration   # [m/s^2]
float64 max_deceleration   # [m/s^2]
float64 max_lateral_speed  # [m/s]
float64 sensor_range       # how far from the vehicle's centre objects are reported [m]

# At 0 the vehicle stops in comfort, and stays. The lower of this and the parameter holds.
float64 NO_CAP=-1.0
float64 max_speed -1.0     # [m/s]

# How the vehicle moves. 0 leaves the parameter in force.
float64 rear_axle           # how far behind the centre it lies [m]
float64 steering_lag        # the steering's dead time plus its time constant [s]
float64 speed_lag           # the same for the drive and the brakes [s]
float64 max_curvature_rate  # the steering's rate over the wheelbase [1/(m s)]
