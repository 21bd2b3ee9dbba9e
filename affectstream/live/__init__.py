"""The loop that joins source, features and decoder, and the session folder that it writes."""
