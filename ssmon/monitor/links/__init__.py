"""Connections to other systems, which sources, outputs and `replay` share."""
