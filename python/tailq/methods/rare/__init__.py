"""Rare-event estimators: a file or a folder for each."""
