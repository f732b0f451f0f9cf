"""One module per way to turn features into a score."""
