"""The former place of a name that has moved."""

from fdepth_dask.methods.depths.kfsd.exact import EXACT_STAGE

__all__ = ["EXACT_STAGE"]
