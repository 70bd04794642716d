# New subjects, after a few subjects gave most curves.
kind: study
replications: 100
data: {simulate: {model: uneven_subjects}}
split: {scheme: forward, train: 150}
regressors: {name: multiview, views: [raw, smooth]}
level: 0.9
