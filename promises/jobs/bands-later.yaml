# The days after the reference.
kind: study
replications: 200
data: {simulate: {model: later_days}}
vary: {data.simulate.count: [180, 440, 880]}
split: {scheme: forward, train: 0.84}
context: calendar
bands: 0.9
