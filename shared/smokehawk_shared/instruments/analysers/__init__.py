"""The bench analysers of a ground platform. Only a rig that names them imports them."""
