"""Smokehawk: a drone smoke sampler's payload, base station and analysis."""
