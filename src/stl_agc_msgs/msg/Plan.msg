# One agent's share of a mission's plan, as the starter made it.
float64[] start    # the state that it was planned from [SI, rad]
Contract contract  # the first one; its header and `mission` are left empty
Tube path          # under the paper's law, whose contracts have no tube: the path behind the legs
float64 done       # when the last goal has been held long enough [s since the mission's start]
string failure     # why the contract does not meet the task, after a forced start; else empty
string[] remarks   # what the design added to the task, for people
