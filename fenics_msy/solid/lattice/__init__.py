"""Solid lattices: their families and their cards."""
