"""From the unit cube to rows of parameter values: distributions, designs and the Latin hypercube."""
