# Something that happened to an agent. The last three fields belong to the two kinds named here.
string TASK_ACCEPTED=task_accepted
string TASK_CANCELLED=task_cancelled

std_msgs/Header header  # when it was published
string mission          # the `id` of the mission
string agent            # who reports it
float64 time            # also the time zero of an accepted task [s since the mission's start]
string kind             # also stop, resume, rejoin, repair, replan, too_late, safety, task_refused
string text             # for people
string task_id          # unique within the mission
string formula          # the task, as the user wrote it
bool replaces           # whether the agent gave up its other tasks for it
