# For Autoware. autoware.launch.py loads this, remaps the topics, adds `stack: autoware`, and puts
# the size of your vehicle in place of the sample vehicle's. See docs/autoware.md.
/**:
  ros__parameters:
    version: 1

    # Or autoware-predicted, on /perception/object_recognition/objects.
    traffic_type: autoware-tracked
    signals_type: autoware

    # Autoware's map topic is a Boost archive, so name the file that it was loaded from.
    # map_file: /path/to/lanelet2_map.osm

    # From vehicle_info.param.yaml:
    ego_length: 4.89  # front_overhang + wheel_base + rear_overhang
    ego_width: 1.896  # left_overhang + wheel_tread + right_overhang
    ego_offset: 1.345  # ego_length / 2 - rear_overhang, since base_link is the rear axle
    axle_spacing: 2.79  # wheel_base

    # From the longitudinal controller's pid.param.yaml:
    follows_trajectory: true
    max_acceleration: 1.0  # max_acc is 3, but Autoware's own planning keeps to 1
    max_deceleration: 5.0  # min_acc
    max_jerk: 5.0  # min_jerk

    # Autoware's own max_vel, 15 km/h. Much faster, and crossing traffic sets off its autonomous
    # emergency braking, which ends autonomous mode.
    max_speed: 4.17

    # From simulator_model.param.yaml:
    actuation_delay: 0.2  # acc_time_delay + acc_time_constant

    input_timeout: 1.0
    max_latency: 1.0
