"""Layers that are quicker than torch's own, or run on more devices."""
