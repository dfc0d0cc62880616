"""Input that was written for something else: spreadsheets, and SOFiSTiK's RELY."""
