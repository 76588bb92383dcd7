# A path that the stack expects an object to take. A part of TrafficObject.
float64 probability

# The object's centre, in the frame of its Traffic. All three are of one length.
float64[] time  # since the Traffic's stamp, ascending [s]
float64[] x     # [m]
float64[] y     # [m]
