"""The session folder: write it, read it, resume it."""
