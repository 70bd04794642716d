# Train on simulated curves and label fresh ones. These have labels too, so the error is reported.
kind: classify
train:
  simulate: {model: cgp4, per_class: 100}    # or your own: {path: labelled.csv}
data:
  simulate: {model: cgp4, per_class: 500}
depths: [mbd, kfsd]
methods: [wmd, ddg, knn]
