# Guarantee: the agent stays in its tube, if it has one, and so above its legs' lower edges and
# inside its holds.
# Assumption: the agents in `assumes` keep their own guarantees.
std_msgs/Header header  # when it was published
string mission          # the `id` of the mission that it belongs to
string agent            # who promises
float64 issued          # in force from here until the next contract [s since the mission's start]
string[] assumes        # the in-neighbours, and the agents that its tasks name
string[] states         # names of the agent's states, in order
string[] angles         # those of them that live on the circle
Leg[] legs              # in the order of time
Hold[] holds            # in any order
Tube tube               # under the sampled law; the legs are then funnels around it
