"""What several detectors share: their inputs, base classes, networks and training."""
