"""Short playlists for the tests."""

from affectstream.settings.study import StudySettings
from affectstream.study.playlist import Playlist, Stimulus

_KINDS = {".mp4": "video", ".wav": "audio", ".png": "image"}


def instruction(label, duration=60.0, text="Think back."):
    return Stimulus(label=label, kind="instruction", path=None, text=text, duration=duration, name="recall")


def clip(label, path, duration=None):
    kind = _KINDS[path.suffix]
    return Stimulus(label=label, kind=kind, path=path, text=None, duration=duration, name=path.name)


def playlist_of(*stimuli, **study):
    settings = StudySettings(**{"cue": 0, "baseline": 0, "rating": 0, **study})
    return Playlist(stimuli=stimuli, study=settings)
