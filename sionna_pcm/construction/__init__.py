"""How a code is chosen: level statistics, channels, rate filling, GA and shaping."""
