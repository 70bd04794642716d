"""The four ways to run stages of tasks: on threads, as a lazy graph, on a cluster, and for a plan."""
