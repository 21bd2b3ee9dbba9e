"""Read-only TCP clients for Neuroscan SCAN 4.x and CURRY 8."""
