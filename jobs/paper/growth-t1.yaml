# Heights of girls and boys, in random splits.
kind: study
seed: 1
quadrature: uniform
data:
  dataset: growth
  classes: [girl, boy]
  resample: {points: 31, method: natural-cubic}
split: {scheme: holdout, train: {girl: 40, boy: 30}, replications: 150}
depths: [fmd, hmd, {name: rtd, aggregate: mean}, idd, mbd, fsd, kfsd]
methods: [dtm, wad, {name: wmd, ties: first}, knn]
published: {path: published.csv}
