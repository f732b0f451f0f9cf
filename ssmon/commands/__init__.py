"""The commands beside the six stages, one module each."""
