"""Statistics from fits and passes, written once for all families."""
