"""The live service: sources, a station per model, the journal, and the operator's page."""
