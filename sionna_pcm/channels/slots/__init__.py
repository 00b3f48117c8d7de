"""OFDM slots: their paths, estimation and equalization."""
