# A start for CARLA's ros-bridge. Remap these topics (docs/carla.md has the command):
#   ego/odometry  /carla/ego_vehicle/odometry
#   traffic       /carla/ego_vehicle/objects
# For the lights, add signals_type: carla, and remap these too:
#   signals       /carla/traffic_lights/status
#   signals_info  /carla/traffic_lights/info
/**:
  ros__parameters:
    version: 2
    use_sim_time: true
    traffic_type: carla

    # CARLA's maps are OpenDRIVE. Name a Lanelet2 conversion of the town, or publish `road`.
    # map_file: /path/to/Town04.osm

    # Replace these with your vehicle's. Its odometry is at about the centre of its footprint.
    ego_length: 4.8
    ego_width: 2.1
    ego_offset: 0.0

    # On a steady clock: raise it if the simulator takes longer than this over a frame.
    input_timeout: 1.0

    # The bridge lists every actor of the town, however far away.
    sensor_range: 300.0

    # The follower tracks the trajectory, and makes up for the pedals' lag itself.
    follows_trajectory: true

# Remap its vehicle_control_cmd to /carla/ego_vehicle/vehicle_control_cmd, and do not run
# carla_ackermann_control. docs/carla.md has the command.
/**/follower:
  ros__parameters:
    command_type: carla-pedals
