# The measured state of an agent that is not a robot.
std_msgs/Header header  # when it was measured
float64[] values        # in the order of the model's states [each in its own SI unit]
