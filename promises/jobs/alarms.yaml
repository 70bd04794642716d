# New curves against a reference of 200.
kind: study
replications: 40
data: {simulate: {model: untidy, curves: 260, odd: 12}}
vary:
  data.simulate.traits:
    [tidy, subjects, gaps, channels, counts, zeros, subjects+gaps, subjects+channels, subjects+counts,
     subjects+zeros, gaps+channels, gaps+counts, gaps+zeros, channels+counts, channels+zeros, counts+zeros]
split: {scheme: forward, train: 200}
outliers:
  - {name: multiview, false_alarms: 0.05, as: at 5%}
  - {name: multiview, false_discoveries: 0.2, as: discoveries}
  - multiview
