"""The sampling methods, a module each, and what they share."""
