"""How to compute, with no statistics in it.

A blockwise algorithm is written once against `Runner`. Threads run it for NumPy input, a lazy graph for Dask
and zarr input, a cluster for jobs, and the planning runner adds up what it would cost.
"""
