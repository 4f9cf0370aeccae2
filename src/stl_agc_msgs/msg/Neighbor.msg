# One in-neighbour's guarantee, as seen by an agent that assumes it.
string agent         # the neighbour
string guarantee     # Status.HOLDS or BROKEN; UNKNOWN without its contract or a fresh, valid state
float64 margin       # its height above its lower edge; NaN if unknown [unit of its rho]
float64 breached_at  # first seen broken; NaN if never [s since the mission's start]
