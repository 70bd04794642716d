# The kernel matrix of 400 recordings, written to results.zarr.
kind: pairwise
data: {dataset: phoneme}
matrix: {name: kernel, percentile: 15}       # or: distance
