"""The condition of tools and rotating parts (Reich 2019, Chapters 3 and 4)."""
