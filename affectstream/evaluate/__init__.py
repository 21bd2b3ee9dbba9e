"""Data set readers, protocols and statistics."""
