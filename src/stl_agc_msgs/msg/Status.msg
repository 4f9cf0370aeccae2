# What one agent is doing, why, and how its contract stands.

# state
string WAITING=waiting    # before the start, and held up by `cause`
string READY=ready        # only the start is missing
string RUNNING=running
string STOPPED=stopped    # in the mission, and sending zero because of `cause`
string FINISHED=finished  # the mission is over

# guarantee, assumptions and safety
string HOLDS=holds
string BROKEN=broken
string UNKNOWN=unknown

std_msgs/Header header    # on this agent's clock
string agent              # whose status it is
string scenario_digest    # equal on nodes that run the same scenario
string instance           # differs between two starts of the node
string source             # the Mission.source that it follows
string mission            # the `id` of the mission joined; empty if none
float64 time              # NaN without a mission [s since the mission's start]
string state              # one of the constants above
string cause              # why it sends zero, as one word such as stale_pose; empty if nothing is amiss
string reason             # the same for people, with numbers and a remedy
string[] notes            # what is odd, but stops nothing
string phase              # approaching, holding, done, recovering, too_late, yielding or stopped
float64[] pose            # its newest good state, in the world frame; empty if none [SI, rad]
float64 pose_age          # inf if there is none [s]
string guarantee          # its own; BROKEN if it was at any time since the last status
float64 margin            # its height above its lower edge; NaN if unknown [unit of rho]
float64 breached_at       # when its guarantee first broke; NaN if never [s since the mission's start]
string assumptions        # the worst of `neighbors`; HOLDS if it has none
Neighbor[] neighbors      # its in-neighbours, and the agents that its tasks name
string verdict            # the worst of its tasks so far: satisfied, violated or undecided
float64 robustness_lower  # of the scenario's task [the task's own units]
float64 robustness_upper  # of the scenario's task [the task's own units]
string safety             # its safety limits now; UNKNOWN outside a mission, or without fresh poses
string safety_breach      # the limit that broke last in this mission, for people; empty if none has
bool use_sim_time         # whether its clock is /clock
