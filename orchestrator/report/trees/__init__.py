"""The report and the terminal's tables for an event or fault tree."""
