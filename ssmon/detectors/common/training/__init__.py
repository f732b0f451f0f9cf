"""How every network is trained and stored. Importing a module from here imports torch."""
