# One Slurm job for each worker. Submit from a login node:
#   fdepth-dask submit JOB.yaml --cluster cluster/slurm.yaml
# Add --dry-run to see the batch script.
kind: slurm
workers: 8
cores: 1                     # threads of each worker
memory: 4GB                  # of each worker
walltime: 01:00:00           # or DAYS-HH:MM:SS; a worker that reaches it is replaced
wait: 1h                     # give up after this long without any worker
# queue: normal              # the partition
# account: my-project
# interface: ib0             # the network between the nodes
# directory: /scratch/me     # for keys and logs, if the nodes cannot write to your home
# directives: [--qos=short]
# prologue: [module load python]
