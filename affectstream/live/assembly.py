"""Put the parts of a loop together for one source."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from affectstream.clips.measuring import columns_of, make_extractor, usable_channels
from affectstream.clips.tracker import ClipTracker
from affectstream.live.acquisition import Acquisition
from affectstream.live.decoding import Decoding, Publisher, Reader
from affectstream.live.following import ClipFollower
from affectstream.live.labeller import Labeller
from affectstream.live.matching import match
from affectstream.live.offloading import OffloadedSource
from affectstream.live.opening import open_folder
from affectstream.live.plan import Plan
from affectstream.live.recognising import Recogniser
from affectstream.live.tally import Tally
from affectstream.recordings.source import Source, SourceInfo
from affectstream.session.manifest import Manifest
from affectstream.session.writer import SessionWriter
from affectstream.settings.schema import Settings


class Parts(NamedTuple):
    manifest: Manifest
    acquisition: Acquisition
    decoding: Decoding
    reader: Reader | None
    tracker: ClipTracker
    writer: SessionWriter


def assemble(
    source: Source, folder: Path, settings: Settings, plan: Plan, publish: Publisher | None
) -> Parts:
    """Nothing is written until all has been checked."""
    info = source.info
    earlier, channels = plan.earlier, _channels(info, settings, plan)
    matched = None
    if plan.classes:
        matched = match(plan.calibrations, plan.prior, tuple(channels), settings, plan.estimator)
        settings = settings.model_copy(update={"features": matched.features})
        channels = {name: channels[name] for name in matched.measured}
    measuring = partial(make_extractor, info, channels, settings.features)
    extractor, columns = measuring()
    if isinstance(source, OffloadedSource):
        source.measure_with(measuring)
    tracker = ClipTracker(
        info.sfreq,
        settings.markers,
        plan.classes,
        # In a capture, only the whole recording tells which markers are labels.
        window=settings.features.window if matched else None,
        player_only=any(stimulus.role == "clip" for stimulus in plan.stimuli),
        clips_before=earlier.clips,
    )
    tracker.expects_clips |= bool(plan.given)
    labeller = Labeller(matched, tracker, earlier.samples / info.sfreq) if matched else None
    manifest = open_folder(folder, info, extractor, settings, plan, labeller)
    writer = SessionWriter(folder, manifest, earlier)
    recogniser = Recogniser(manifest.channels, [*plan.calibrations, *plan.prior], info.origin != "file")
    reader = Reader(labeller, recogniser, Tally(plan.classes, recogniser), publish) if labeller else None
    decoding = Decoding(ClipFollower(tracker, info.sfreq, plan.given), reader, writer, info.sfreq)
    acquisition = Acquisition(extractor, columns, writer, earlier.samples)
    return Parts(manifest, acquisition, decoding, reader, tracker, writer)


def _channels(info: SourceInfo, settings: Settings, plan: Plan) -> dict[str, int]:
    """A resumed run keeps the channels that it began with, whatever a later release makes of them."""
    if (before := plan.earlier.manifest) and before.source.channels == info.channels:
        return columns_of(info, before.channels)
    return usable_channels(info, settings.features)
