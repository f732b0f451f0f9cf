"""Run each as `python -m scripts.FOLDER.NAME`, with SSMON_DATA set."""
