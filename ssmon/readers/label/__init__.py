"""Fifth: labels, steps and events that stand in other files."""
