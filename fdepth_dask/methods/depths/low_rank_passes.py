"""The former place of a name that has moved."""

from fdepth_dask.methods.depths.kfsd.low_rank_passes import ERROR_TOPIC

__all__ = ["ERROR_TOPIC"]
