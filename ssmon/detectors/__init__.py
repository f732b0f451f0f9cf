"""One module or folder per method. `base` is their contract, and `common` what they share."""
