# Days that resemble the day before.
kind: study
replications: 200
data: {simulate: {model: slow_days}}
split: {scheme: forward, train: 120}
regressors: {name: multiview, views: [raw, smooth]}
level: 0.9
