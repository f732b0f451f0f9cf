"""Few and unreliable labels: where they come from, and how far to trust them."""
