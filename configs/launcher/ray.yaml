# A cluster on this machine, one job per core. For a running one: hydra.launcher.ray.init.address=auto
ray:
  init:
    address: local
    include_dashboard: false
  remote:
    num_cpus: 1         # Ray sets a job's threads to this
    num_gpus: 0         # if not set: 1 where jobs train networks and there are GPUs; 0.5 shares one
