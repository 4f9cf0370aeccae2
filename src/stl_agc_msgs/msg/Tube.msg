# A timed path, and how far from it the agent may be. Each array but `times` has one row per knot
# and one column per state, row after row. Between knots, velocities and widths are straight.
float64[] times       # the knots; empty under the paper's law [s since the mission's start]
float64[] points      # the path; headings are unwrapped [SI, rad]
float64[] velocities  # of the path [SI, rad, per second]
float64[] widths      # half-widths; a robot's x and y hold the radius of one disc; inf if free [SI, rad]
