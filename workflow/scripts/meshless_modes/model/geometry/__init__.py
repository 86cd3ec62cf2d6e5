"""Where the fluid is: domains, bodies and their walls, and the occupancy."""
