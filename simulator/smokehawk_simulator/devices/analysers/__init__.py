"""The emulators of a ground platform's bench analysers."""
