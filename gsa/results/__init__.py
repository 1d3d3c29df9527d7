"""From runs and indices to tables, written and read back."""
