"""The live service. Cycles go from `sources` to a `station`, its `journal` and the `outputs`."""
