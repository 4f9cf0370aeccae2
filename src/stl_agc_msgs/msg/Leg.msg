# One funnel of a schedule, in force until the next begins.
float64 begin   # [s since the mission's start]
float64 arrive  # from here on the lower edge lies inside the goal [s since the mission's start]
float64 until   # how long the task needs the agent to stay [s since the mission's start]
Goal goal       # what rho measures
Funnel funnel   # the edges that rho stays between
