# A sample that is judged by itself.
kind: study
replications: 30
data: {simulate: {model: untidy, curves: 200, odd: 4}}
vary:
  data.simulate.traits:
    [dates, subjects+dates, dates+gaps, dates+channels, dates+counts, dates+zeros]
context: calendar
outliers: multiview
