# CGP2 with outliers in class 0.
kind: study
seed: 1
quadrature: uniform
data:
  simulate: {model: cgp2out, per_class: 50, points: 51, contamination: 0.1}
split: {scheme: holdout, train: 25, replications: 125}
depths: [fmd, hmd, {name: rtd, aggregate: mean}, idd, mbd, fsd, kfsd]
methods: [dtm, wad, {name: wmd, ties: first}, knn]
published: {path: published.csv}
