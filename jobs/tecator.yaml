# Is a sample of meat more than 20% fat? The answer is in the curvature of its spectrum, not in its level.
kind: study
data:
  dataset: tecator           # ships with the package: 215 near-infrared spectra
  label: Fat
  cut: [20]
view: [raw, derivative2]
split: {scheme: holdout, train: 0.7, replications: 30}
depths: [kfsd]
methods: [multiview, wmd, knn]
