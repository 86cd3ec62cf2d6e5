"""One field over space and time, with the residual of the equations of motion as a penalty."""
