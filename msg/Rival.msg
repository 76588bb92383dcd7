# Another node was heard to publish one of the planner's commands. The node writes this into its
# recording, so that replay gives the same FALLBACK. It is never published.
std_msgs/Header header
string topic
