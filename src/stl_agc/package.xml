<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>stl_agc</name>
  <version>1.0.0</version>
  <description>The public Python interface: check, simulate, analyze and evaluate, without ROS.</description>
  <maintainer email="maintainers@stl-agc.invalid">The stl_agc project</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>stl_agc_analysis</exec_depend>
  <exec_depend>stl_agc_core</exec_depend>
  <exec_depend>stl_agc_sim</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
