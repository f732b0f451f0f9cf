"""Tables as people type and save them: encodings, numbers, dates, titles and unit rows."""
