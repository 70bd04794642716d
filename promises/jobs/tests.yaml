# Two arms of 40 curves, with and without an effect.
kind: study
replications: 200
data: {simulate: {model: untidy, curves: 80, labels: arms, effect: [0, 0.8]}}
vary:
  data.simulate.traits:
    [tidy, subjects, dates, gaps, channels, counts, zeros, subjects+dates, subjects+gaps, subjects+channels,
     subjects+counts, subjects+zeros, dates+gaps, dates+channels, dates+counts, dates+zeros, gaps+channels,
     gaps+counts, gaps+zeros, channels+counts, channels+zeros, counts+zeros]
tests: joint
permutations: 199
