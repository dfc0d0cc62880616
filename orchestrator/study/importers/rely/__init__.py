"""SOFiSTiK's RELY input, converted into a study file."""
