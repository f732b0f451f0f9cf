"""From files to cycles.

`files` finds the recordings and `formats` opens each as tables. `columns` says what each column
is for, `cutting` where the cycles lie, and `assemble` makes them. `combine` works on the whole
set, and `quality` reports on it. `reader` runs all of that.
"""
