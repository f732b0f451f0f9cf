# A job per core, or per free GPU if the jobs train networks. Each gets its share of the threads.
n_jobs: -1
