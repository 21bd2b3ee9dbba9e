import threading
from contextlib import contextmanager

from affectstream.recordings.file_source import FileSource
from affectstream.stream.publish import publish


@contextmanager
def replaying(raw, name, speed):
    stop = threading.Event()
    options = {"speed": speed, "wait": True, "stop": stop}
    publisher = threading.Thread(target=publish, args=(FileSource(raw), name), kwargs=options, daemon=True)
    publisher.start()
    try:
        yield
    finally:
        stop.set()
        publisher.join()
