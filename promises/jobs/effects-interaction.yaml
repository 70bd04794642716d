# An interaction beside both main effects.
kind: study
replications: 600
data: {simulate: {model: two_factors, effect: [0, 2], design: [between, within]}}
effect: arm:visit
tests: envelope
permutations: 199
