"""Central curves and regions."""
