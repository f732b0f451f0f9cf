"""From files to cycles. A file goes through find, decode, columns, cut, label and check.

`reader` takes it that way. `settings`, `recording` and `bounds` are what all the steps share.
"""
