"""From study text to ranges, scenarios, outputs and the settings of methods."""

from gsa.study.study import Study

__all__ = ["Study"]
