"""Sizes far above real use. A file or a packet that claims more is refused before anything is allocated."""

MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0  # Hz
MAX_PACKET_BYTES = 64 * 1024 * 1024
