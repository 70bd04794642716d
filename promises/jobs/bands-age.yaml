# New subjects, each in the band of its age.
kind: study
replications: 60
data: {simulate: {model: gait}}
split: {scheme: forward, train: 500}
context: age
bands: 0.9
