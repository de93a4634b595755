"""The public questions: each checks its input, picks a method and returns a result."""
