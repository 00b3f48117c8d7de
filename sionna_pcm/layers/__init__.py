"""The blocks for Sionna: what its two lines share, and a folder for each."""
