"""The integrator, compiled by Numba. It knows a model only as the addresses of a few routines."""

NOISE = 10.0  # the solver's error, in units of its tolerance
JUST_AFTER = 1e-12  # of the horizon: far above the rounding of t, and far below any pulse
