"""Runs a sequential sampler: its pins, what its channels hold, and the sequence."""
