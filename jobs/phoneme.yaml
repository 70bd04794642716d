# The paper's 22 classifiers on recordings of two vowels that are hard to tell apart.
kind: study
seed: 1
quadrature: uniform          # the Euclidean distance, as in the paper
data:
  dataset: phoneme           # ships with the package: 80 log-periodograms of each phoneme
  classes: [aa, ao]
  domain: [1, 75]            # the first 75 frequencies
split: {scheme: holdout, train: 60, replications: 100}   # the other 20 + 20 are tested
depths:
  - fmd
  - hmd
  - {name: rtd, aggregate: mean}
  - idd
  - mbd
  - fsd
  - {name: kfsd, percentile: [15, 25, 33, 50, 66, 75, 85]}   # chosen by cross-validation
methods: [dtm, wad, {name: wmd, ties: first}, knn]
