"""Second: a file as tables. `formats` has a module per format; the others serve those."""
