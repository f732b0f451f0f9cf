"""How a command line becomes jobs, through Hydra."""
