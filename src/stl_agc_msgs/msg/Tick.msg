# One step of the simulator, which then waits for each controller's command with this stamp.
builtin_interfaces/Time stamp  # simulated time
int64 index                    # control periods since the mission's start; negative before it
bool[] sent                    # per agent, in the scenario's order: whether this tick has a pose
float64[] pull                 # per agent likewise, for a robot: the coupling's part of its velocity, as x, y, theta; empty if no robot is coupled [m/s, rad/s]
