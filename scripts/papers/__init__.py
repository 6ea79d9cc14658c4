"""The experiments that `reproduce.py` runs. Each yields rows of the table, and rankings."""
