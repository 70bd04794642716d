# Arms whose visits differ, under all three tests.
kind: study
replications: 500
data: {simulate: {model: visits, effect: [0, 2], schedule: [four, fewer, ends early], values: [numbers, ratings, counts]}}
tests: joint
permutations: 199
