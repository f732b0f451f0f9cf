"""Segmenters give a cycle its process steps. The contract is in `base.py`."""
