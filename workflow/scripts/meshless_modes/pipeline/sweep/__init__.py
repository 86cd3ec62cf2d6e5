"""How many particles a flow needs: a record fitted again from fewer of its tracks."""
