# The last 20 days of a fleet against its first 100, as `predict` and `watch` judge them.
kind: study
replications: 20
data: {simulate: {model: fleet}}
vary:
  data.simulate.traits:
    [tidy, gaps, channels, counts, zeros, gaps+channels, gaps+counts, gaps+zeros, channels+counts, channels+zeros,
     counts+zeros]
split: {scheme: forward, train: 1000}
context: peers
outliers:
  - {name: multiview, false_alarms: 0.05, as: at 5%}
  - multiview
