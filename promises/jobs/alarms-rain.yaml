# Dry days are flat, and normal.
kind: study
replications: 40
data: {simulate: {model: showers, gaps: [0, 0.9]}}
split: {scheme: forward, train: 200}
outliers: {name: multiview, false_alarms: 0.05, as: at 5%}
