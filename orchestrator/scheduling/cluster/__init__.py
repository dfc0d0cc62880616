"""Runs on Dask workers, and the batch jobs that start those."""
