"""The journal: one SQLite file. What a call has written survives a kill or a power cut."""
