"""Stops and failures, and whether the cycles before them look different."""
