"""One module per stage, and how a command line becomes jobs that run them."""
