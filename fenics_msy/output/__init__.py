"""What the user sees and takes away."""
