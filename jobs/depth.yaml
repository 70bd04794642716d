# Rank children's growth curves within their sex, and flag the unusual ones.
kind: depth
data: {dataset: growth}      # or your own: {path: curves.csv}
by_class: true
depths: [mbd, hmd, {name: kfsd, percentile: [15, 50]}]
outliers: {method: boxplot, depth: mbd}
