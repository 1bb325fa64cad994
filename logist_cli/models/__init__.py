"""The likelihood of each family, and the one Newton solver."""
