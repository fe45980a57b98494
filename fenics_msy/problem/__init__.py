"""What the user asks for: the problem file, its units and its validation."""
