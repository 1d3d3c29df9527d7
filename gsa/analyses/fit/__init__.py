"""Fitting the parameters to data, by sequential Monte Carlo."""
