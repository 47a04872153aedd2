"""Carrying out a plan: on one signal, a batch, a sweep of penalties, or a Dask array."""
