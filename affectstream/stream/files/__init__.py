"""Recordings on disk. Each format's reader returns a `Recording`; `reader.py` picks the reader."""
