# Every traffic light that is seen at header.stamp. One that is left out is unknown.
# Keep publishing it: lights that are older than the node's signal_timeout are unknown too.
std_msgs/Header header
uint32 version 1
Signal[] signals
