"""Reading Lanelet2 maps, as plain Lanelet2 and Autoware write them."""
