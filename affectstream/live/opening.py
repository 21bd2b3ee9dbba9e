"""Describe a run as it starts, and pick up where an interrupted one stopped."""

import zipfile
from pathlib import Path

import numpy as np

from affectstream.errors import UserError
from affectstream.features.extractor import FeatureExtractor
from affectstream.live.matching import Match
from affectstream.live.plan import Plan
from affectstream.models.decoder import OnlineDecoder
from affectstream.recordings.source import SourceInfo
from affectstream.session.folder import DECODER_STATE, check_unused
from affectstream.session.manifest import Manifest
from affectstream.settings.schema import Settings


def open_folder(
    folder: Path,
    info: SourceInfo,
    extractor: FeatureExtractor,
    settings: Settings,
    plan: Plan,
    match: Match | None,
) -> Manifest:
    """Check that the run may write to `folder`, and return its manifest. A resumed decoder is restored."""
    notes = [*info.notes, *(match.notes if match else ())]
    if plan.simulated and not info.simulated:
        notes.append("The calibration is simulated, so its labels mean nothing for a real signal.")
    manifest = Manifest(
        kind="calibration" if not match else "label" if plan.recording else "live",
        source=info,
        channels=extractor.channels,
        classes=plan.classes,
        calibrations=tuple(calibration.origin for calibration in plan.calibrations),
        recordings=(str(plan.recording.resolve()),) if plan.recording else (),
        playlist=plan.playlist,
        simulated=plan.simulated or info.simulated,
        filter_delay=extractor.delay,
        notes=tuple(notes),
        settings=settings.model_dump(mode="json"),
    )
    if plan.earlier.manifest is None:
        check_unused(folder)
        return manifest
    manifest = _continue_manifest(plan.earlier.manifest, manifest, folder)
    if match:
        manifest.notes += (_restore_decoder(match.decoder, folder),)
    return manifest


def _continue_manifest(earlier: Manifest, now: Manifest, folder: Path) -> Manifest:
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
    kept = {"started": earlier.started, "playlist": earlier.playlist or now.playlist}
    return now.model_copy(update={**kept, "notes": notes, "simulated": simulated})


def _restore_decoder(decoder: OnlineDecoder, folder: Path) -> str:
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
