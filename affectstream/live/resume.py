"""Go on with an interrupted session in its own folder."""

import zipfile
from pathlib import Path

import numpy as np

from affectstream.errors import UserError
from affectstream.live.folder import DECODER_STATE
from affectstream.live.manifest import Manifest
from affectstream.models.decoder import OnlineDecoder


def continue_manifest(earlier: Manifest, now: Manifest, folder: Path) -> Manifest:
    """Return the manifest for both parts. They share one set of files, so they must be alike."""
    alike = {
        "channels": (earlier.source.channels, earlier.channels) == (now.source.channels, now.channels),
        "sampling rate": earlier.source.sfreq == now.source.sfreq,
        "playlist": earlier.playlist == now.playlist or not now.playlist,
        "classes": earlier.classes == now.classes,
        "window length": earlier.window == now.window,
    }
    if differences := [name for name, same in alike.items() if not same]:
        raise UserError(
            f"The session in {folder} differs from this one in its {' and '.join(differences)}. "
            "Restore the set-up it had, or give --out a new folder."
        )
    notes = tuple(dict.fromkeys((*earlier.notes, *now.notes)))
    simulated = earlier.simulated or now.simulated
    return now.model_copy(update={"started": earlier.started, "notes": notes, "simulated": simulated})


def restore_decoder(decoder: OnlineDecoder, folder: Path) -> str:
    """Give the decoder back what it had learned, and say how that went."""
    try:
        with (folder / DECODER_STATE).open("rb") as file, np.load(file, allow_pickle=False) as state:
            decoder.set_state(dict(state))
    except FileNotFoundError:
        return "Resumed before the decoder had learned anything."
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(
            f"{folder / DECODER_STATE} does not fit this decoder ({error}).\n"
            "Resume with the same calibration and model, or move that file away to adapt afresh."
        ) from error
    decoder.end_trial()
    return "Resumed with the adapted decoder."
