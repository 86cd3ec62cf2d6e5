"""The spectral POD of Towne, Schmidt and Colonius."""
