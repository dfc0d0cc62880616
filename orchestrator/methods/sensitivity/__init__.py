"""Which variables matter."""
