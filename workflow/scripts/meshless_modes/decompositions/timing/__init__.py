"""The times of a record: its sampling clock, resampling and the periodogram."""
