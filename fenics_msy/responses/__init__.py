"""The figures of a design and their adjoint gradients."""
