# Find the children whose growth is unusual, and say why.
kind: outliers
data: {dataset: growth}      # or your own: {path: meter.csv, period: day}
outliers: {method: multiview}
