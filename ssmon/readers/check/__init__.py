"""Last: what looks wrong in the cycles."""
