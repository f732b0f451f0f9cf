"""A job: its typed config, and how it runs a stage after those before it."""
