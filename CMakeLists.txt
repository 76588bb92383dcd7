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
install(DIRECTORY risk_planner sim_bridge risk_eval DESTINATION "${python_dir}"
  PATTERN "__pycache__" EXCLUDE
  PATTERN "__pycache__/*" EXCLUDE)

install(PROGRAMS scripts/nodes/planner_node scripts/nodes/bridge_node DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE
  PATTERN "__pycache__/*" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
