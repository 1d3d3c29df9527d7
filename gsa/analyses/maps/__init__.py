"""[map]: the scalar outputs at many places, which are a grid, a table of sites, or the cells of rasters."""
