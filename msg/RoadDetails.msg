# What Road cannot carry. Optional; publish it latched.
# It belongs to the Road that has the same header.stamp. Once it is in use, send one with every Road.
std_msgs/Header header
uint32 version 1
LaneDetails[] lanes    # a lane that is left out has no shoulders and no yields_to
StopLine[] stop_lines
