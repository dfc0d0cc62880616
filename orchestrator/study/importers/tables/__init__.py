"""Variables, correlations and measured data from users' CSV and .xlsx tables."""
