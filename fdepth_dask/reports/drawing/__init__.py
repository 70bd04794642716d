"""What reports and `fd.plot` draw, on any Axes."""
