"""A laminate's stiffness."""
