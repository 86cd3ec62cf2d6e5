"""Local kriging of each snapshot, with a covariance that held-out tracks choose."""
