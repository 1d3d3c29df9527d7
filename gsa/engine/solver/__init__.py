"""The integrator, compiled by Numba. It knows a model only as the addresses of a few routines."""

NOISE = 10.0  # the solver's error, in units of its tolerance
