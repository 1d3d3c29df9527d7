"""From rows of parameter values to rows of outputs, with a status for each."""
