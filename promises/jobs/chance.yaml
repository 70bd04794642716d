# A sample that is judged by itself.
kind: study
replications: 30
data: {simulate: {model: untidy, curves: 200, odd: 4}}
vary:
  data.simulate.traits:
    [tidy, subjects, gaps, channels, counts, zeros, subjects+gaps, subjects+channels, subjects+counts,
     subjects+zeros, gaps+channels, gaps+counts, gaps+zeros, channels+counts, channels+zeros, counts+zeros]
outliers: multiview
