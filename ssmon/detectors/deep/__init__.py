"""Networks on a cycle's curves, as encoder x loss (Reich 2019, Chapter 6)."""
