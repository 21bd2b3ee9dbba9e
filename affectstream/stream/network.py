"""Tell liblsl where it may look for streams."""


def configure_network(network: str) -> None:
    """Call before anything opens a stream."""
