"""Fourth: from rows to evenly sampled cycles, and from those to one set."""
