# One SGE job for each worker. Submit from a login node:
#   fdepth-dask submit JOB.yaml --cluster cluster/sge.yaml
# Add --dry-run to see the batch script.
kind: sge
workers: 8
cores: 1                     # threads of each worker
memory: 4GB                  # of each worker
walltime: 01:00:00           # or DAYS-HH:MM:SS; a worker that reaches it is replaced
wait: 1h                     # give up after this long without any worker
# queue: normal
# account: my-project
# interface: ib0             # the network between the nodes
# directory: /scratch/me     # for keys and logs, if the nodes cannot write to your home
# resources: m_mem_free=4G   # for each of the cores; the default is mem_free, with a core's share of memory
# Several cores are asked for with `-pe smp`. If your site has another parallel environment, name it:
# directives: [-pe threads 4]
# prologue: [module load python]
