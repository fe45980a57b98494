"""The unit cell of a solid lattice: its stiffness, yield and buckling."""
