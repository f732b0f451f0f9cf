"""The model: detectors, limits and preprocessing, and how it is fitted, saved and loaded."""
