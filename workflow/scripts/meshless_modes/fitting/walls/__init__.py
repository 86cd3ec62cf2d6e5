"""What the fluid does at each wall, and the detail of the mean beside it."""
