"""Limits turn the scores of good cycles into a threshold. The contract is in `base.py`."""
