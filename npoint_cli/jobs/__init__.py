"""A job file: several commands that are checked together, run in turn, and signed as one pack."""
