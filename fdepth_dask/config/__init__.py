"""YAML settings files, validated with errors that name the line. Jobs and cluster files share this."""
