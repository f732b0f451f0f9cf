"""The six stages: ingest, segment, pretrain, fit_limits, evaluate, report."""
