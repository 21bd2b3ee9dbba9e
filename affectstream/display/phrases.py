"""The loop's state in words, the same in a window and in the terminal."""

from collections.abc import Sequence

from affectstream.features.quality import Fault
from affectstream.live.status import NO_SIGNAL, ClipVerdict, Readout, Signal, Status
from affectstream.recordings.source import SourceInfo

SIMULATED = "SIMULATED"
WAITING = "waiting for the first window"
NOW, SO_FAR = "Emotion now", "Clip so far"
WARM_UP = "warm-up"
NO_EVIDENCE = "no evidence in this window"
_NAMED_CHANNELS = 8


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def stream_state(status: Status) -> str:
    return "finished" if status.finished else status.source_state


def stream_facts(info: SourceInfo, n_channels: int, status: Status) -> list[str]:
    """What changes comes first, as a narrow window cuts the line."""
    gaps = [f"{status.gaps} gap{'s' * (status.gaps > 1)}"] if status.gaps else []
    return [
        f"{clock(status.seconds)} recorded",
        *gaps,
        info.name,
        f"{n_channels} channels",
        f"{info.sfreq:g} Hz",
    ]


def decoder_facts(status: Status) -> list[str]:
    facts = [status.decoder] if status.decoder else []
    if status.readout and status.readout.alignment not in status.decoder:
        facts.append(status.readout.alignment)
    return facts


def accuracy(status: Status, simulated: bool) -> str:
    """Empty until a clip has had a true label."""
    if status.accuracy is None:
        return ""
    return f"{status.accuracy:.0%} of readouts right ({status.protocol}{', simulated EEG' * simulated})"


def is_unadapted(status: Status) -> bool:
    """Until a warm-up has ended, a label is that of a decoder which knows nothing of today."""
    return status.warming_up and status.readout is not None and status.readout.label != NO_SIGNAL


def headline(readout: Readout, unadapted: bool = False) -> tuple[str, list[str]]:
    """The word for the emotion now, and the remarks that go with it."""
    if unadapted:
        return WARM_UP, [f"not yet adapted; reads {readout.label}"]
    truth = [f"true label: {readout.true_label}"] if readout.true_label else []
    if readout.label == NO_SIGNAL:
        return NO_SIGNAL, [NO_EVIDENCE, *truth]
    return readout.label, truth + ["artefact"] * readout.artefact


def clip_so_far(readout: Readout) -> str:
    """Empty outside a clip."""
    return _with_share(readout.clip_so_far or "", max(readout.clip_probabilities, default=0.0))


def faulty_channels(signal: Signal, channels: Sequence[str]) -> dict[Fault, str]:
    """Each fault that is present, and the channels that have it."""
    found = {}
    for fault in Fault:
        names = [name for name, flags in zip(channels, signal.faults, strict=True) if flags & fault.value]
        if len(names) == len(channels):
            found[fault] = "all channels"
        elif len(names) > _NAMED_CHANNELS:
            found[fault] = f"{', '.join(names[:_NAMED_CHANNELS])} and {len(names) - _NAMED_CHANNELS} more"
        elif names:
            found[fault] = ", ".join(names)
    return found


def fault_word(fault: Fault) -> str:
    return str(fault.name).lower()


def signal_summary(signal: Signal | None, channels: Sequence[str]) -> str:
    if signal is None:
        return WAITING
    faults = [f"{fault_word(fault)}: {names}" for fault, names in faulty_channels(signal, channels).items()]
    return "; ".join(faults) or "all channels good"


def verdict_line(verdict: ClipVerdict) -> str:
    line = f"Clip {verdict.clip}: {_with_share(verdict.label, verdict.confidence)}"
    if verdict.true_label is None:
        return line
    return f"{line}, right" if verdict.label == verdict.true_label else f"{line}, was {verdict.true_label}"


def _with_share(label: str, share: float) -> str:
    return label if label in ("", NO_SIGNAL) else f"{label} ({share:.0%})"
