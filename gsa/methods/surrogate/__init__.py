"""Sobol indices from a sparse polynomial chaos (Blatman and Sudret 2011)."""
