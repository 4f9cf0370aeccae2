# A model's input: for an agent that is not a robot, or on its way to the coupling node.
std_msgs/Header header  # when it was commanded
float64[] values        # u1 to um [each in its own SI unit; wheels in rad/s]
bool stopped            # true if this is the rest input of an agent that must not move
