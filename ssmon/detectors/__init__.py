"""Detectors turn a cycle into a score. `base.py` holds the contract; a module per method."""
