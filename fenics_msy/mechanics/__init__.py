"""Elasticity, buckling and failure laws as UFL forms."""
