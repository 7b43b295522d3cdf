"""Several rigs at one base: their names, what they cannot share, and a thread for each radio."""
