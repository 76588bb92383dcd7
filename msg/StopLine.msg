# Where the front bumper waits. A part of RoadDetails, whose version it has.
int64 lane       # a Lane.id
float64 station  # from the lane's start [m]

uint8 SIGNAL=0
uint8 STOP=1
uint8 GIVE_WAY=2
uint8 CROSSWALK=3
uint8 kind

bool has_signal
int64 signal     # the Signal.id that controls it, if has_signal
