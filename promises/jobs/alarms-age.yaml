# New subjects, each among those of its age.
kind: study
replications: 30
data: {simulate: {model: gait, trials_differ: [0.5, 0.05]}}
split: {scheme: forward, train: 500}
context: age
outliers: {name: multiview, false_alarms: 0.05, as: at 5%}
