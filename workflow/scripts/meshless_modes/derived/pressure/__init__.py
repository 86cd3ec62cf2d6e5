"""The pressure, and the force on a body, from the momentum equation."""
