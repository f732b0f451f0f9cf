"""MTConnect: the device model, observations from SHDR and from Streams, and program runs."""
