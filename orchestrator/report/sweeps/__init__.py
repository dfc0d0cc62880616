"""The terminal's tables, the page and the figures of a sweep or a design search."""
