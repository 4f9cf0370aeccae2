# The start signal. The mission ends at `start` plus the scenario's duration.
uint32 VERSION=1
string HARDWARE=hardware
string SIMULATION=ros_simulation

std_msgs/Header header         # when the starter first published it, on the starter's clock
uint32 version                 # of this format: VERSION
string id                      # unique to one start
string scenario_name           # for people
string scenario                # the scenario, as YAML
builtin_interfaces/Time start  # the mission's time zero
string source                  # HARDWARE or SIMULATION
string[] agents                # those that take part; empty for all of the scenario's
Plan[] plans                   # from the measured starts; an agent that has none here plans for itself
