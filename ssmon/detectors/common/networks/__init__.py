"""Network architectures. Importing a module from here imports torch."""
