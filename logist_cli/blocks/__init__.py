"""Holding, spilling, sorting and mapping over blocks of rows, here or on a cluster."""
