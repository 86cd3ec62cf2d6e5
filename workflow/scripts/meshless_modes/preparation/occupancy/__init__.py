"""Where the fluid is in each snapshot, as its particles show."""
