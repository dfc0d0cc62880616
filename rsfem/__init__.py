"""rsfem."""
