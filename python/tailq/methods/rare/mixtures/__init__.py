"""What the estimators share that draw from a mixture of twists, given as tables.

limits.py          what the core's tables can hold
bands.py           a law cut into bands of sizes, and its table
arrivals.py        how arrivals answer a twist
arrival_tables.py  their tables
"""
