# One sample.
kind: study
replications: 600
data: {simulate: {model: one_sample, effect: [0, 0.8], trials: [1, 5]}}
against: 0
tests: envelope
permutations: 199
