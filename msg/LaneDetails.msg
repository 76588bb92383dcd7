# A part of RoadDetails, whose version it has.
int64 id                # a Lane.id
float64 left_shoulder   # the width beside the lane on which a car may stop [m]
float64 right_shoulder  # [m]
int64[] yields_to       # the lanes that it gives way to; between two such, this outranks priority
