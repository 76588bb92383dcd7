# A start for Autoware. Remap these topics (docs/integration.md has the command):
#   ego/odometry  /localization/kinematic_state
#   traffic       /perception/object_recognition/tracking/objects
#   goal          /planning/mission_planning/goal
/**:
  ros__parameters:
    version: 1

    # Or autoware-predicted, on /perception/object_recognition/objects.
    traffic_type: autoware-tracked

    # Autoware's map topic is a Boost archive, so name the file that it was loaded from.
    # map_file: /path/to/lanelet2_map.osm

    # Replace these with your vehicle's, from its vehicle_info.param.yaml:
    ego_length: 4.89  # front_overhang + wheel_base + rear_overhang
    ego_width: 1.896  # left_overhang + wheel_tread + right_overhang
    ego_offset: 1.345  # ego_length / 2 - rear_overhang, since base_link is the rear axle

    input_timeout: 1.0
    max_latency: 1.0
