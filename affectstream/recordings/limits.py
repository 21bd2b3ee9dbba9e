"""Sizes far above real use. A file or a packet that claims more is refused before anything is allocated."""

MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0  # Hz
MAX_PACKET_BYTES = 64 * 1024 * 1024
MAX_LOADED_BYTES = 2 * 2**30  # of a file that has to be held in memory
MAX_PARSED_BYTES = 4 * 2**30  # of XDF or text, which is parsed from start to end before it can be used
