"""The stages joined, from a checked study to a stored result. Only here does the core call the analyses."""
