# A cluster on this machine, one job per core. For a running one: hydra.launcher.ray.init.address=auto
ray:
  init:
    address: local
    include_dashboard: false
  remote:
    num_cpus: 1         # Ray sets a job's threads to this
    num_gpus: 0         # 1 gives each job a GPU of its own, and 0.5 shares one between two
