uint64 id        # stable while the object is tracked

uint8 VEHICLE=0
uint8 PEDESTRIAN=1
uint8 OBSTACLE=2
uint8 kind

float64 x        # centre of the footprint [m]
float64 y        # [m]
float64 heading  # anticlockwise from +x [rad]
float64 vx       # in the map frame [m/s]
float64 vy       # [m/s]
float64 length   # [m]
float64 width    # [m]
