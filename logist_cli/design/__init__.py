"""Batches and terms to blocks and design matrices: roles, levels, coding, centring, excluded rows."""
