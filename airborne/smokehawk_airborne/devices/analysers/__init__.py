"""The drivers of a ground platform's bench analysers."""
