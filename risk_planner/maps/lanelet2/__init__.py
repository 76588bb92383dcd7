"""Reading Lanelet2 maps, as plain Lanelet2 and Autoware write them.

The `lanelet2` package is not used, because it is compiled and has wheels for few platforms. Lanes,
successors, lane changes and limits agree with its routing graph (1.2.3), but centre lines are
constructed differently.
"""
