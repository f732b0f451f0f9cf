"""First: which files under a path are recordings."""
