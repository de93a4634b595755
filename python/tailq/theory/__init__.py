"""What is known of queues without simulating them: rates, bounds and limits."""
