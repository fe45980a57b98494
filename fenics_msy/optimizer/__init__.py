"""MMA, and the loop that drives it."""
