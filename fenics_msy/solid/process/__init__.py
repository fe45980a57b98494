"""What a printer or a mill can make of a solid: in its design, its shape and its verdict."""
