# The vowels aa and ao, in random splits.
kind: study
seed: 1
quadrature: uniform
data:
  dataset: phoneme-npfda     # downloaded once
  classes: [aa, ao]
  sample: 100                # the paper's own 200 recordings are unknown
  domain: [1, 75]
split: {scheme: holdout, train: 75, replications: 100}
depths: [fmd, hmd, {name: rtd, aggregate: mean}, idd, mbd, fsd, kfsd]
methods: [dtm, wad, {name: wmd, ties: first}, knn]
published: {path: published.csv}
