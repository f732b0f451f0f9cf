# Each job returns its validation cycles' metric `objective`.
direction: maximize
n_trials: 20
n_jobs: 2               # trials that are proposed at once
max_failure_rate: 0.5
