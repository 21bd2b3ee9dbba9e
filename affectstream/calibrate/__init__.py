"""Playlists, events tables, labelled windows and the stored calibration."""
