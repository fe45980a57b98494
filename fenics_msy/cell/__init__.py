"""What the laboratory does alike for flat and solid unit cells."""
