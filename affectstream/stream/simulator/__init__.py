"""Simulated EEG, for trying the pipeline without an amplifier. It says nothing about real accuracy."""
