"""Seeded synthetic processes. Every cycle says in its metadata that it is simulated."""
