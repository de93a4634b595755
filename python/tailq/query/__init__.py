"""What passes between a question and the methods: the query, the settings and the answer."""
