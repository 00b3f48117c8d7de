"""What every back end shares: index tables, decoder inputs, segments and retransmissions."""
