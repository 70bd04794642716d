# Whole days in the band of a reference with gaps.
kind: study
replications: 40
data: {simulate: {model: showers, gaps: [0.5, 0.9]}}
split: {scheme: forward, train: 200}
bands: 0.9
