# A fleet that is judged by itself.
kind: study
replications: 10
data: {simulate: {model: fleet}}
vary:
  data.simulate.traits:
    [tidy, gaps, channels, counts, zeros, gaps+channels, gaps+counts, gaps+zeros, channels+counts, channels+zeros,
     counts+zeros]
context: peers
outliers: multiview
