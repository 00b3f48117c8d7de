"""What blocks are sent through: noise, a user's function, OFDM slots."""
