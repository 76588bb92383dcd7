# The lane graph, in the map frame. Publish it latched (transient local).
std_msgs/Header header
Lane[] lanes
