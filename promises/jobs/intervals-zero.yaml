# The targets that are not 0, where most are.
kind: study
replications: 60
data: {simulate: {model: mostly_zero}}
split: {scheme: forward, train: 200}
regressors: {name: multiview, views: [raw, smooth]}
level: 0.9
