"""Sizes past which input is refused at once. Each is well above real use; docs/limits.md lists them."""

TOML_BYTES = 2_000_000
TABLE_BYTES = 500_000_000
EXPRESSION_CHARACTERS = 50_000
EXPRESSION_DEPTH = 100
STATES = 2_000
PARAMETERS = 10_000
ELEMENTS = 250_000
EXPANDED_OPERATIONS = 3_000_000
MEASUREMENTS = 1_000_000
SCENARIOS = 1_024
SERIES_POINTS = 100_000
RUNS = 1_000_000_000
VALUES_IN_MEMORY = 500_000_000
SBML_BYTES = 50_000_000
SBML_DEPTH = 1_000  # of XML elements
SBML_TERMS = 5_000  # of one sum, product or piecewise, with those of the longest within it
SBML_ELEMENTS = 100_000  # of a model with submodels, once it is flat
SBML_OPERATIONS = 200_000  # in all the calls of functions
SBML_CHARACTERS = 10_000_000  # of all the formulas
