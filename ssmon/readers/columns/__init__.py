"""Third: what each column is for, by its name and its values."""
