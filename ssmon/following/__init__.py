"""Follow a process for weeks: learn from answers, notice lasting changes, check new versions."""
