"""What blocks are sent through: AWGN, Rician fading, a user's function, OFDM slots."""
