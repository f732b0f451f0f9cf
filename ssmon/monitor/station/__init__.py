"""One machine at work: its verdicts, and all that it learns and is told."""
