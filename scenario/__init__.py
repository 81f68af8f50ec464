"""Scenarios: the file's tables, their checks, the problem that they pose and the protocols they can name."""
