"""From runs and indices to tables, written and read back."""

from gsa.results.folder import load
from gsa.results.result import Result

__all__ = ["Result", "load"]
