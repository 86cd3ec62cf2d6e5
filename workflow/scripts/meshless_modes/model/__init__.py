"""What the data is: particles, fields, their spaces and domains."""
