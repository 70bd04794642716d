# Equal sizes do not protect three groups.
kind: study
replications: 1000
data: {simulate: {model: three_groups, effect: [0, 1.5]}}
tests: envelope
permutations: 199
