"""What can be computed without simulation."""
