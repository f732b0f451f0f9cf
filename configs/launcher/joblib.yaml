# One job per core. joblib gives each its share of the cores as threads.
n_jobs: -1
