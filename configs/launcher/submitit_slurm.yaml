# One SLURM task per job. workdir must be on a file system that all nodes share.
# A job that trains a network asks for gres=gpu:1 if its partition has GPUs and you ask for none.
timeout_min: 240
cpus_per_task: 4
mem_gb: 16
array_parallelism: 32
setup:
  - export OMP_NUM_THREADS=${hydra.launcher.cpus_per_task}
