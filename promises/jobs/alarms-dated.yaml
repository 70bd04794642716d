# New curves against a reference of 200.
kind: study
replications: 60
data: {simulate: {model: untidy, curves: 260, odd: 12}}
vary:
  data.simulate.traits:
    [dates, subjects+dates, dates+gaps, dates+channels, dates+counts, dates+zeros]
split: {scheme: forward, train: 200}
context: calendar
outliers:
  - {name: multiview, false_alarms: 0.05, as: at 5%}
  - {name: multiview, false_discoveries: 0.2, as: discoveries}
  - multiview
