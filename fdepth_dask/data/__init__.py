"""Curves, the zarr store, readers, resampling and simulators."""
