"""The integrator, compiled by Numba. It knows a model only as the addresses of a few routines."""
