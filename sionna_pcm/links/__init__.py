"""What is simulated: our link, HARQ and link adaptation."""
