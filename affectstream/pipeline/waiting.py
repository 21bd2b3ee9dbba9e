"""Wait for a loop, in a way that Ctrl-C can break, and end it whole."""

import time

from affectstream.errors import UserError
from affectstream.live.loop import Loop

_PATIENCE = 5.0  # seconds after which another Ctrl-C gives up on a clean end


def wait_for(loop: Loop) -> None:
    while not loop.wait(0.2):  # on Windows an endless wait is deaf to Ctrl-C
        pass


def end(loop: Loop) -> None:
    """Stop the loop and wait until its folder is closed. An impatient Ctrl-C does not cut that short."""
    loop.stop()
    loop.start()  # it closes the folder on its own thread
    since = time.monotonic()
    while True:
        try:
            return wait_for(loop)
        except KeyboardInterrupt:
            if time.monotonic() - since > _PATIENCE:
                raise


def check_saved(loop: Loop) -> None:
    if loop.losses:
        raise UserError(f"{' '.join(loop.losses)}\nWhat could be saved is in {loop.folder}.")
