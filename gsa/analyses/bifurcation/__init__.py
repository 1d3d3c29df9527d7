"""Bifurcation diagrams: the steady states as one parameter varies."""
