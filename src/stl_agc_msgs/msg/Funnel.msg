# rho_max - gamma(t) < rho < rho_max, for t since the leg began. gamma is straight for `ramp`
# seconds, then falls exponentially towards gamma_inf, with no kink in between.
float64 rho_max    # upper edge [unit of rho]
float64 gamma_0    # width at the start [unit of rho]
float64 gamma_inf  # width in the end [unit of rho]
float64 decay      # the paper's l [1/s]
float64 ramp       # 0 gives the paper's funnel [s]
