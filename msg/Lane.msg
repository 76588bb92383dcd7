int64 NONE=-1

int64 id             # unique, and not negative
float64[] x          # centre line, in driving order [m]
float64[] y          # [m]
float64 width        # [m]
float64 speed_limit  # [m/s]
int64[] successors   # the ids of the lanes that begin at its end
int64 left -1        # the neighbour that a car may change into, or NONE
int64 right -1       # likewise
int32 priority       # where paths cross, the lower gives way
bool open_end        # the lane runs on past the edge of the map, and cars leave there

# Where the map says that the lane leads in a junction.
int32 TURN_RIGHT=-1
int32 TURN_STRAIGHT=0
int32 TURN_LEFT=1
int32 TURN_UNKNOWN=2
int32 turn_direction 2
