# The vowels aa and ao, leaving one out.
kind: study
seed: 1
quadrature: uniform
data:
  dataset: phoneme-npfda     # downloaded once
  classes: [aa, ao]
  sample: 100                # the paper's own 200 recordings are unknown
  domain: [1, 75]
split: {scheme: leave-one-out}
depths: [fmd, hmd, {name: rtd, aggregate: mean}, idd, mbd, fsd, kfsd]
methods: [dtm, wad, {name: wmd, ties: first}, knn]
published: {path: published.csv}
