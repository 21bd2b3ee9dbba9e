"""Work out which data set a folder holds, and read it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from affectstream.errors import UserError
from affectstream.evaluate.datasets.dataset import Catalogue, Dataset, DatasetSession, Entry
from affectstream.evaluate.datasets.dreamer import find_dreamer
from affectstream.evaluate.datasets.recorded import find_recorded
from affectstream.evaluate.datasets.repeats import without_repeats
from affectstream.evaluate.datasets.seed import find_seed, find_seed_iv
from affectstream.evaluate.datasets.seed_v import find_seed_v
from affectstream.features.channels import MIN_CHANNELS, canonical_name
from affectstream.settings.evaluate import Origin
from affectstream.settings.features import FeatureSettings
from affectstream.settings.schema import Settings

_LAYOUTS = (find_seed_iv, find_seed_v, find_seed, find_dreamer, find_recorded)


def open_folder(root: Path, settings: Settings) -> Catalogue:
    if not root.exists():
        raise UserError(f"{root} does not exist.\nGive the folder of a data set.")
    found = [catalogue for find in _LAYOUTS if (catalogue := find(root, settings))]
    if len(found) > 1:
        names = " and ".join(catalogue.name for catalogue in found)
        raise UserError(f"{root} holds several data sets: {names}.\nGive the folder of one.")
    if not found:
        raise UserError(
            f"No data set found in {root}.\nGive a folder with eeg_feature_smooth or eeg_raw_data (SEED-IV), "
            "EEG_DE_features or EEG_raw (SEED-V), ExtractedFeatures or Preprocessed_EEG (SEED), DREAMER.mat, "
            "or recorded sessions."
        )
    return found[0]


def read_dataset(
    catalogue: Catalogue,
    origin: Origin,
    settings: Settings,
    track: Callable[[Sequence[Entry]], Iterable[Entry]] = iter,
    pooled: bool = False,
) -> Dataset:
    """Read the chosen subjects. `track` may show progress. `pooled` subjects calibrate for each other."""
    entries = _chosen(catalogue.entries[origin], settings.evaluate.subjects)
    sessions = [session for entry in track(entries) for session in entry.read()]
    notes = [f"{session.name_in_full}: {note}" for session in sessions for note in session.notes]
    notes += [
        f"{session.name_in_full} has no labelled window, and is left out"
        for session in sessions
        if _empty(session)
    ]
    sessions = [session for session in sessions if not _empty(session)]
    if not sessions:
        raise UserError(
            "No session has a whole window inside a labelled clip.\nCheck the events, and `window`."
        )
    sessions, repeats = without_repeats(sessions, across_subjects=pooled)
    notes[:0] = repeats
    if origin != "raw" and settings.features.window != FeatureSettings().window:
        notes.append("`window` applies only to raw input: stored features keep their own")
    if len(lengths := sorted({each.window for each in sessions})) > 1:
        notes.append(f"The sessions' windows differ in length: {', '.join(f'{one:g}' for one in lengths)} s")
    everywhere = [name for name in sessions[0].channels if all(name in each.channels for each in sessions)]
    if partial := sorted({name for each in sessions for name in each.channels} - set(everywhere)):
        notes.append(f"Left out, as not every session has them: {', '.join(partial)}")
    excluded = {canonical_name(label) for label in settings.features.exclude}
    channels = [name for name in everywhere if name not in excluded]
    if len(channels) < MIN_CHANNELS:
        raise UserError(
            f"At least {MIN_CHANNELS} channels are needed, but the sessions share {len(channels)}.\n"
            "Shorten `exclude` under [features], or choose subjects with one cap by --subjects."
        )
    return Dataset(
        catalogue.name, origin, tuple(each.on_channels(channels) for each in sessions), tuple(notes)
    )


def _chosen(entries: Sequence[Entry], subjects: Sequence[str]) -> list[Entry]:
    known = list(dict.fromkeys(entry.subject for entry in entries))
    wanted = {name if name in known else name.lstrip("0") for name in subjects}
    if unknown := sorted(wanted - set(known)):
        raise UserError(f"There is no subject {unknown[0] or 0}.\nChoose from {', '.join(known)}.")
    return [entry for entry in entries if not wanted or entry.subject in wanted]


def _empty(session: DatasetSession) -> bool:
    return not len(session.labels)
