"""From design variables to physical fields, and the stored design."""
