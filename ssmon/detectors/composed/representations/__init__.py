"""One module per way to turn a cycle into features."""
