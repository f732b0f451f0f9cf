"""The work folder: finished artifacts, and the MLflow store."""
