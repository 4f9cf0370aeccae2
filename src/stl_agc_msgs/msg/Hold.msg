# A goal that the agent stays in while it follows other legs.
float64 begin  # [s since the mission's start]
float64 end    # [s since the mission's start]
Goal goal      # its rho stays positive
