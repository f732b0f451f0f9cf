# Labelling functions, fused by a generative model.
name: label_model
functions:
  rules: []             # docs/labels.md
  automatic: null       # MAD rules to add; default: 20 if there are no rules
