# New curves in the band of a reference of 200.
kind: study
replications: 80
data: {simulate: {model: untidy, curves: 260, odd: 12}}
vary:
  data.simulate.traits:
    [tidy, subjects, gaps, channels, counts, zeros, subjects+gaps, subjects+channels, subjects+counts,
     subjects+zeros, gaps+channels, gaps+counts, gaps+zeros, channels+counts, channels+zeros, counts+zeros]
split: {scheme: forward, train: 200}
bands: 0.9
