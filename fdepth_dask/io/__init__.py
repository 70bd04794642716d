"""Getting curves in from files and Python containers, and tables out."""
