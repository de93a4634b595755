"""Arrays, roots and Markov-chain tools, which know nothing of queues."""
