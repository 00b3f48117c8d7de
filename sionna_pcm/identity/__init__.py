"""Whether stored counts belong to a link and its channel, where users' code takes part."""
