"""Describe a run as it starts, and pick up where an interrupted one stopped."""

import zipfile
from pathlib import Path

import numpy as np

from affectstream.clips.measuring import channel_notes
from affectstream.disk import current
from affectstream.errors import UserError
from affectstream.features.extractor import FeatureExtractor
from affectstream.live.labeller import Labeller
from affectstream.live.plan import Plan
from affectstream.recordings.source import SourceInfo
from affectstream.session.folder import DECODER_STATE, check_unused
from affectstream.session.manifest import Manifest
from affectstream.session.reading import read_session
from affectstream.settings.schema import Settings

EVEN_MIX = (
    "With no warm-up, the decoder assumes that the session holds each emotion about equally often. "
    "If it may not, begin with a warm-up, or say --mix unknown."
)


def notices_for(settings: Settings, plan: Plan) -> list[str]:
    """What the user should keep in mind all through the run."""
    notices = [
        f"{Path(verdict.origin).name}: " * (len(plan.verdicts) > 1) + verdict.message
        for verdict in plan.verdicts
        if verdict.outcome != "usable"
    ]
    told = "mix" in settings.decoder.model_fields_set or settings.decoder.same_sitting
    return [*notices, EVEN_MIX] if plan.calibrations and not (told or plan.warm_up) else notices


def open_folder(
    folder: Path,
    info: SourceInfo,
    extractor: FeatureExtractor,
    settings: Settings,
    plan: Plan,
    labeller: Labeller | None,
) -> Manifest:
    """Check that the run may write to `folder`, and return its manifest. A resumed decoder is restored."""
    notes = [*info.notes, *plan.notes, *channel_notes(info, settings.features)]
    notes += [*(labeller.match.notes if labeller else ()), *notices_for(settings, plan)]
    if plan.simulated and not info.simulated:
        notes.append("The calibration is simulated, so its labels mean nothing for a real signal.")
    manifest = Manifest(
        kind="calibration" if not labeller else "label" if info.origin == "file" else "live",
        source=info,
        channels=extractor.channels,
        classes=plan.classes,
        calibrations=tuple(calibration.origin for calibration in plan.calibrations),
        recordings=(str(plan.recording.resolve()),) if plan.recording else (),
        playlist=tuple((stimulus.name, stimulus.label or "") for stimulus in plan.stimuli),
        simulated=plan.simulated or info.simulated,
        filter_delay=extractor.delay,
        notes=tuple(dict.fromkeys(notes)),
        settings=settings.model_dump(mode="json"),
        participant=settings.study.participant,
        stimuli=plan.stimuli,
        prior=tuple(calibration.origin for calibration in plan.prior),
        verdicts=plan.verdicts,
    )
    if plan.earlier.manifest is None:
        check_unused(folder)
        return manifest
    manifest = _continue_manifest(plan.earlier.manifest, manifest, folder)
    if labeller:
        manifest.notes += (_restore_decoder(labeller, folder),)
    return manifest


def _continue_manifest(earlier: Manifest, now: Manifest, folder: Path) -> Manifest:
    """Return the manifest for both parts. They share one set of files, so they must be alike."""
    alike = {
        "channels": (earlier.source.channels, earlier.channels) == (now.source.channels, now.channels),
        "sampling rate": earlier.source.sfreq == now.source.sfreq,
        "playlist": earlier.playlist == now.playlist or not now.playlist,
        "classes": earlier.classes == now.classes,
        "window length": earlier.window == now.window,
        "number of calibrations": len(earlier.calibrations) == len(now.calibrations),
        "prior": len(earlier.prior) == len(now.prior) or earlier.format_version == 1,
    }
    if differences := [name for name, same in alike.items() if not same]:
        raise UserError(
            f"The session in {folder} differs from this one in its {' and '.join(differences)}. "
            "Restore the set-up it had, or give --out a new folder."
        )
    kept = {
        "started": earlier.started,
        "trained_on": earlier.trained_on,
        "playlist": earlier.playlist or now.playlist,
        "stimuli": now.stimuli or earlier.stimuli,
        "notes": tuple(dict.fromkeys((*earlier.notes, *now.notes))),
        "simulated": earlier.simulated or now.simulated,
    }
    if earlier.playlist and not now.playlist:
        kept["settings"] = now.settings | {"study": earlier.settings["study"]}
    return now.model_copy(update=kept)


def _restore_decoder(labeller: Labeller, folder: Path) -> str:
    """Give the decoder back what it had learned, and say how that went."""
    session, path = read_session(folder), current(folder / DECODER_STATE)
    if not path.exists():
        labeller.resume(session, None)
        return "Resumed before the decoder had learned anything."
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as state:
            labeller.resume(session, dict(state))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(
            f"{path} does not fit this decoder ({error}).\n"
            "Resume with the same calibration and model, or move that file away to adapt afresh."
        ) from error
    return "Resumed with the adapted decoder."
