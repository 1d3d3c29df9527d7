"""Where R0 is 1, and the endemic steady states near there. Imported only by a study that asks for them."""
