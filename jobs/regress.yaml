# Predict the fat content of meat from its spectrum, and save the model.
kind: regress
train:
  dataset: tecator           # or your own: {path: spectra.csv, target: fat}
  target: Fat
level: 0.9                   # the share of the true values that the intervals are to hold
