"""The ways to answer a query. `registry.py` lists them all."""
