cmake_minimum_required(VERSION 3.16)
project(risk_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# The generated messages already are the Python package risk_planner, and
# ament_python_install_package cannot add to one (ros2/rosidl_python#141).
ament_get_python_install_dir(python_dir)
# A plain install matches the first pattern, and --symlink-install the second.
install(DIRECTORY risk_planner sim_bridge risk_eval launch/risk_launch DESTINATION "${python_dir}"
  PATTERN "__pycache__" EXCLUDE
  PATTERN "__pycache__/*" EXCLUDE)
install(FILES ${messages} DESTINATION "${python_dir}/${PROJECT_NAME}/msg_definitions")

file(GLOB executables CONFIGURE_DEPENDS scripts/nodes/*)
install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
file(GLOB launch_files CONFIGURE_DEPENDS launch/*.launch.py)
install(FILES ${launch_files} DESTINATION share/${PROJECT_NAME}/launch)
install(DIRECTORY config DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
