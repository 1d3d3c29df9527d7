"""Which scenario to choose, how sure that is, and what to measure next."""
