"""Risk sets, and the sums over them that the Cox model needs."""
