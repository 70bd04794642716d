# New curves in the band of a reference of 200.
kind: study
replications: 80
data: {simulate: {model: untidy, curves: 260, odd: 12}}
vary:
  data.simulate.traits:
    [dates, subjects+dates, dates+gaps, dates+channels, dates+counts, dates+zeros]
split: {scheme: forward, train: 200}
context: calendar
bands: 0.9
