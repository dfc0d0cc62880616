"""This folder leads the PYTHONPATH of every run, so each Python that it starts is watched."""
