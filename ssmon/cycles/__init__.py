"""The cycle, the cycle set and their Parquet form."""
