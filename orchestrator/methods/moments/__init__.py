"""The methods that estimate a response's moments from a few fixed points."""
