"""Play a machine, with recorded or simulated cycles."""
