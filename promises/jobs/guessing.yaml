# Labels by lot must not be told from the number of visits.
kind: study
replications: 80
data: {simulate: {model: few_visits}}
split: {scheme: holdout, train: 0.5}
depths: kfsd
methods: [multiview, wmd, knn]
