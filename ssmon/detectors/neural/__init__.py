"""What the neural detectors share. Importing a module from here imports torch."""
