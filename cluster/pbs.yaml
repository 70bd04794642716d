# One PBS job for each worker. Submit from a login node:
#   fdepth-dask submit JOB.yaml --cluster cluster/pbs.yaml
# Add --dry-run to see the batch script.
kind: pbs
workers: 8
cores: 1                     # threads of each worker
memory: 4GB                  # of each worker
walltime: 01:00:00           # or DAYS-HH:MM:SS; a worker that reaches it is replaced
wait: 1h                     # give up after this long without any worker
# queue: normal
# account: my-project
# interface: ib0             # the network between the nodes
# directory: /scratch/me     # for keys and logs, if the nodes cannot write to your home
# resources: select=1:ncpus=1:mem=4GB   # the default follows cores and memory
# directives: [-m a]
# prologue: [module load python]
