# Groups that differ in sex and age, and perhaps in their variance.
kind: study
replications: 600
data: {simulate: {model: confounded, effect: [0, 1.5], deviation: [0.33, 1, 3]}}
covariates: [sex, age]
tests: envelope
permutations: 199
