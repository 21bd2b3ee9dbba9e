"""A simulated participant who watches clips."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from affectstream.errors import UserError
from affectstream.features.channels import SEED_CHANNELS
from affectstream.recordings.source import Chunk, Marker, SourceInfo, SourceState
from affectstream.stream.simulator.eeg import BLOCK, LOWEST_RATE, Synthesiser
from affectstream.stream.simulator.patterns import EMOTIONS, clip_pattern, day_pattern

Feeling = tuple[float, str | None]  # the second at which it sets in, and an emotion or None for rest


class SimulatedSource:
    """EEG of the SEED cap, as fast as it is read. `seed` picks the person, and `day` the session.

    Clips follow each other without a break, in shuffled rounds of all the emotions. Each begins with a
    marker that holds its label and duration. The stream ends after `n_clips` or `duration` seconds, if
    either is given. With `follow` there are no clips or markers, and `show` sets the emotion, or a script
    does: each of `feelings` and `markers` takes effect at its second. `strength` scales how much an
    emotion changes the EEG.
    """

    problem = None

    def __init__(
        self,
        day: int = 0,
        seed: int = 0,
        *,
        emotions: Sequence[str] = EMOTIONS,
        clip_seconds: float = 20.0,
        n_clips: int | None = None,
        duration: float | None = None,
        follow: bool = False,
        feelings: Iterable[Feeling] = (),
        markers: Iterable[tuple[float, str]] = (),
        strength: float = 1.0,
        sfreq: int = 1000,
        channels: Sequence[str] = SEED_CHANNELS,
    ) -> None:
        if day < 0 or seed < 0:
            raise UserError(f"The day and the seed must be 0 or more, not {day} and {seed}.")
        if not emotions or not clip_seconds >= 1:
            raise UserError("The simulator needs at least one emotion, and clips of at least 1 s.")
        if sfreq < LOWEST_RATE or sfreq % 2:
            raise UserError(f"The simulator needs an even rate of at least {LOWEST_RATE} Hz, not {sfreq}.")
        kinds = ("eeg",) * len(channels)
        self._columns = [SEED_CHANNELS.index(name) for name in channels]
        self._feelings = deque(feelings)
        self._script = deque(Marker(round(second * sfreq), text) for second, text in markers)
        self.info = SourceInfo("simulator", float(sfreq), tuple(channels), kinds, "simulator", simulated=True)
        self.state: SourceState = "receiving"
        shift_rng, order_rng, self._clip_rng, noise_rng = np.random.default_rng([seed, day]).spawn(4)
        self._person, self._strength = seed, strength
        self._shift = day_pattern(seed, day, shift_rng)
        self._synthesiser = Synthesiser(seed, noise_rng, sfreq)
        self._labels = None if follow else shuffled_rounds(emotions, order_rng)
        self._clip_samples = round(clip_seconds * sfreq)
        self._end = min(
            np.inf if n_clips is None else n_clips * self._clip_samples,
            np.inf if duration is None else np.round(duration * sfreq),
        )
        self._sent = self._next_clip = 0
        self._marks: deque[str] = deque()
        self.show(None)

    def show(self, label: str | None) -> None:
        """From any thread: a clip of this emotion begins, or with None a rest."""
        self._pattern = self._shift + clip_pattern(label, self._person, self._clip_rng, self._strength)

    def feel(self, feelings: Iterable[Feeling]) -> None:
        """From any thread: what they feel from now on, by seconds from now."""
        now = self._sent / self.info.sfreq
        self._feelings = deque((now + later, emotion) for later, emotion in feelings)

    def read(self, timeout: float) -> Chunk | None:
        if self.state == "ended" or self._sent >= self._end:
            self.state = "ended"
            return None
        stop = int(min(self._sent + self._synthesiser.block, self._end))
        markers = [Marker(self._sent, self._marks.popleft()) for _ in range(len(self._marks))]
        while self._script and self._script[0].sample < stop:
            markers.append(self._script.popleft())
        feelings = self._feelings  # `feel` may replace them meanwhile
        while feelings and feelings[0][0] < self._sent / self.info.sfreq + BLOCK:
            self.show(feelings.popleft()[1])
        if self._labels is not None and self._next_clip < stop:
            label = next(self._labels)
            length = min(self._clip_samples, self._end - self._next_clip)
            markers.append(Marker(self._next_clip, label, float(length / self.info.sfreq)))
            self._next_clip += self._clip_samples
            self.show(label)
        samples = self._synthesiser.next_block(self._pattern)[: stop - self._sent].take(self._columns, axis=1)
        self._sent = stop
        return Chunk(samples, tuple(markers))

    def mark(self, text: str, timestamp: float) -> None:
        """The simulator has no clock, so the marker goes with the next sample."""
        self._marks.append(text)

    def close(self) -> None:
        self.state = "ended"


def shuffled_rounds(emotions: Sequence[str], rng: np.random.Generator) -> Iterator[str]:
    last = None
    while True:
        order = [emotions[index] for index in rng.permutation(len(emotions))]
        if order[0] == last:
            order.reverse()
        yield from order
        last = order[-1]
