# Do boys and girls grow differently, and at what ages?
kind: differ
data: {dataset: growth}      # ships with the package: the heights of 93 children
view: derivative             # the speed of growth
