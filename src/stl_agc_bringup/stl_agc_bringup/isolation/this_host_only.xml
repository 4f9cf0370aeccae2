<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS: ignore other computers, even one that names this one in its ROS_STATIC_PEERS. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="stl_agc_simulation" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <ignoreParticipantFlags>FILTER_DIFFERENT_HOST</ignoreParticipantFlags>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
