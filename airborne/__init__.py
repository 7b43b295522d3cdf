"""The payload daemon. Internal."""
