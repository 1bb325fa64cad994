"""Any input to batches of the wanted columns."""
