"""Pure array functions. Signals are samples x channels."""
