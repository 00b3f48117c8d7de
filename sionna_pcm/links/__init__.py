"""What is simulated: our link, the baselines, channels and link adaptation."""
