uint64 id        # stable while the object is tracked

uint8 VEHICLE=0
uint8 PEDESTRIAN=1
uint8 OBSTACLE=2
uint8 RIDER=3    # a bicycle, a scooter or a motorcycle
uint8 kind

float64 x        # centre of the footprint [m]
float64 y        # [m]
float64 heading  # anticlockwise from +x [rad]
float64 vx       # in the map frame [m/s]
float64 vy       # [m/s]
float64 length   # [m]
float64 width    # [m]

# The rest are optional.
int8 RIGHT=-1
int8 OFF=0
int8 LEFT=1
int8 indicator              # OFF also if it is not known
float64 existence           # the probability that it is real; 0 if that is not known
float64 position_deviation  # the standard deviation of x and y; 0 if not known [m]
float64 velocity_deviation  # the same of vx and vy [m/s]
Prediction[] predictions
