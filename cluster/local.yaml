# Workers on this machine. Without any cluster file you get one for each core.
kind: local
workers: 2
cores: 1                     # threads of each worker
memory: 2GB                  # of each worker
dashboard: 127.0.0.1:8787    # or none
