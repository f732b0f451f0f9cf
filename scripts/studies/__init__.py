"""The studies of accuracy behind docs/results.md."""
