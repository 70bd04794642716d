# Summer days vary more than the others.
kind: study
replications: 20
data: {simulate: {model: cooling}}
context: calendar
outliers: multiview
