"""Plain simulation: run the queue and count."""
