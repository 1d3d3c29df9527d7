"""[control]: the schedules of some parameters that minimise a cost, each of which then becomes a scenario."""
