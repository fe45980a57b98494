"""Meshing and analysis of the real part."""
