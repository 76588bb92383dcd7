# Every object observed at header.stamp, in the map frame.
std_msgs/Header header
TrafficObject[] objects
