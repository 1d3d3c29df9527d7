"""[control]: the schedules of some parameters that minimise a cost, each of which then becomes a scenario."""

from gsa.analyses.control.analysis import Control

__all__ = ["Control"]
