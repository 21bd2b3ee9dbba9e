from .files.reader import read_recording as read_recording
