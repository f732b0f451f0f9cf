"""Benchmarks. Run each as `python -m scripts.NAME`, with SSMON_DATA set."""
