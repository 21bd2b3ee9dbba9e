"""Read and measure a long recording in a second process, while this one decodes it.

Threads would not do: both halves are many short NumPy calls, and would wait for each other's interpreter.
The results are the same as in one process, which is the fallback.
"""

import io
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from affectstream.clips.measuring import Columns
from affectstream.features.extractor import FeatureExtractor, Window
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.source import Chunk, SourceState

Maker = Callable[[], tuple[FeatureExtractor, Columns]]

LEAST_VALUES = 30_000_000  # samples times channels; below this, starting a process costs more than it saves
_LARGEST_JOB = 2**22  # bytes; a recording that is held in memory is not worth copying
_AHEAD = 256  # chunks
_PROGRAM = (
    f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
)


@dataclass(frozen=True)
class MeasuredChunk(Chunk):
    """Its windows are cut already, and its `samples` have no channels."""

    windows: tuple[Window, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling costs by the array, so the windows' are stacked. The loop needs no `features`."""
        rest = [(one.start, one.stop, one.artefact, one.bad_references) for one in self.windows]
        entropy = np.array([one.band_entropy for one in self.windows])
        faults = np.array([one.faults for one in self.windows])
        return _unstacked, (Chunk(self.samples, self.markers, self.gap), rest, entropy, faults)


def _unstacked(chunk: Chunk, rest: list[tuple], entropy: np.ndarray, faults: np.ndarray) -> MeasuredChunk:
    features = np.empty(0)
    windows = tuple(
        Window(start, stop, features, values, flags, artefact, references)
        for (start, stop, artefact, references), values, flags in zip(rest, entropy, faults, strict=True)
    )
    return MeasuredChunk(chunk.samples, chunk.markers, chunk.gap, windows=windows)


class OffloadedSource:
    """A file, which gives measured chunks if that pays. Call `measure_with` before reading."""

    problem: str | None = None

    def __init__(self, source: FileSource) -> None:
        self.info = source.info
        self._source = source
        self._worker: subprocess.Popen[bytes] | None = None
        self._begun = False
        if source.n_samples * len(self.info.channels) >= LEAST_VALUES and (os.cpu_count() or 1) > 1:
            with suppress(OSError):
                self._worker = _start_worker()  # its imports take a while, so it starts before its job

    @property
    def state(self) -> SourceState:
        return self._source.state

    def measure_with(self, make_extractor: Maker) -> None:
        if not (self._worker and self._worker.stdin):
            return
        try:
            job = _SmallFile()
            pickle.dump((self._source, make_extractor), job, pickle.HIGHEST_PROTOCOL)
            self._worker.stdin.write(job.getvalue())
            self._worker.stdin.flush()
        except Exception:  # whatever kept the job from getting there, it can be done here
            self._end_worker()

    def read(self, timeout: float) -> Chunk | None:
        if not (self._worker and self._worker.stdout):
            return self._source.read(timeout)
        try:
            result = pickle.load(self._worker.stdout)
        except (EOFError, pickle.UnpicklingError):
            if self._begun:
                raise OSError("the process that measured it has ended") from None
            self._end_worker()
            return self._source.read(timeout)
        self._begun = True
        if isinstance(result, str):
            raise OSError(result)
        return result

    def mark(self, text: str, timestamp: float) -> None:
        self._source.mark(text, timestamp)

    def close(self) -> None:
        self._end_worker()
        self._source.close()

    def _end_worker(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            with suppress(OSError), worker:
                worker.kill()


class _SmallFile(io.BytesIO):
    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > _LARGEST_JOB:
            raise OverflowError
        return super().write(content)


def _start_worker() -> "subprocess.Popen[bytes]":
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | one_thread,
        # Ctrl-C is for this process, which ends the worker.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    assert worker.stdin
    worker.stdin.write(pickle.dumps(sys.path))
    worker.stdin.flush()
    return worker


def serve() -> None:
    """The worker's side. It sends each chunk and then None, or the text of what went wrong."""
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    results = _results(*pickle.load(sys.stdin.buffer))
    unsent: queue.Queue[bytes] = queue.Queue(_AHEAD)

    def measure() -> None:
        for result in results:
            unsent.put(pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
        unsent.put(b"")

    threading.Thread(target=measure, daemon=True).start()
    while message := unsent.get():  # a pipe that the other end has left ends this too
        pipe.write(message)
        pipe.flush()


def _results(source: FileSource, make_extractor: Maker) -> Iterator[object]:
    try:
        extractor, columns = make_extractor()
        while (chunk := source.read()) is not None:
            if chunk.gap is not None:
                extractor.reset()
            windows = tuple(extractor.push_windows(chunk.samples[:, columns]))
            length = np.empty((len(chunk.samples), 0), np.float32)
            yield MeasuredChunk(length, chunk.markers, chunk.gap, windows=windows)
        yield None
    except Exception as error:
        yield str(error) or type(error).__name__
