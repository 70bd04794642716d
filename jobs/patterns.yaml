# What kinds of curve are there? The labels are not used to find them, but the report sets them side by side.
kind: patterns
data:
  dataset: phoneme          # or your own: {path: meter.csv, period: day}
# count: 5                  # without it, as many patterns as clear gaps part
