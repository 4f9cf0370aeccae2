# rho is the minimum, exact or smooth, of weights[k] * predicates[k].
string[] predicates  # margins, as expressions in the agent's states [each in its own unit]
float64[] weights    # one per predicate [unit of rho / unit of the predicate]
float64[] aim        # where rho is greatest; headings count within half a turn of it [SI, rad]
float64 sharpness    # eta of the smooth minimum; inf for the exact one [1 / unit of rho]
