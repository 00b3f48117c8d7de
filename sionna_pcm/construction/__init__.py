"""How a code is chosen: the entry points, and the designs of the two schemes."""
