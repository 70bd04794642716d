# New targets in the intervals of a model of 120 curves. Two views keep the fits quick.
kind: study
replications: 50
data: {simulate: {model: untidy, curves: 200, odd: 0}}
vary:
  data.simulate.traits:
    [tidy, subjects, dates, gaps, channels, counts, zeros, subjects+dates, subjects+gaps, subjects+channels,
     subjects+counts, subjects+zeros, dates+gaps, dates+channels, dates+counts, dates+zeros, gaps+channels,
     gaps+counts, gaps+zeros, channels+counts, channels+zeros, counts+zeros]
split: {scheme: forward, train: 120}
regressors: {name: multiview, views: [raw, smooth]}
level: 0.9
