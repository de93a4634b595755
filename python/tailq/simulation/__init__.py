"""One driver, and one file for each estimator that it can run."""
