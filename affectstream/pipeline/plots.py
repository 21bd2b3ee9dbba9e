"""Figures for a notebook. Users' text is never read as mathematics."""

import numpy as np
from matplotlib import font_manager, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from affectstream.calibrate.store import Calibration
from affectstream.features.bands import BANDS
from affectstream.features.quality import spoiled
from affectstream.report.palette import class_colours
from affectstream.session.reading import Session
from affectstream.session.readout import NO_SIGNAL

_CJK_FONTS = ("Microsoft YaHei", "PingFang SC", "Noto Sans CJK SC", "Noto Sans CJK JP", "SimHei")
_MOST_NAMED = 16  # clips


def plot_calibration(calibration: Calibration) -> Figure:
    with pyplot.rc_context(_style()):
        figure, (power, confusion) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
        _draw_power(power, calibration)
        _draw_confusion(confusion, calibration)
        figure.suptitle(f"Calibration: {calibration.verdict.outcome}{', simulated' * calibration.simulated}")
    return figure


def plot_session(session: Session) -> Figure:
    classes = session.manifest.classes
    times = np.array([readout.onset + readout.duration for readout in session.readouts])
    shares = np.array([readout.probabilities for readout in session.readouts]).reshape(-1, len(classes))
    shares[np.array([readout.label == NO_SIGNAL for readout in session.readouts], dtype=bool)] = np.nan
    clips = [clip for clip in session.clips if clip.number]
    with pyplot.rc_context(_style()):
        figure, axes = pyplot.subplots(figsize=(9, 3.6), layout="constrained")
        colours = class_colours(classes)
        lines = [axes.plot(times, shares[:, i], color=colours[name])[0] for i, name in enumerate(classes)]
        for clip in clips:
            axes.axvspan(clip.onset, clip.end or 0, color="0.93" if clip.kind == "clip" else "#fdf0d5", lw=0)
            axes.axvline(clip.onset, color="0.7", lw=0.6)
            if len(clips) <= _MOST_NAMED:
                name = (clip.stimulus or clip.label or "") if clip.kind == "clip" else clip.kind
                axes.text(clip.onset, 1.03, f" {name[:14]}", fontsize=7, clip_on=True)
        axes.set(xlabel="Seconds", ylabel="Probability", ylim=(-0.02, 1.1), xlim=(0, max(session.seconds, 1)))
        axes.set_title(f"The emotion now{', simulated' * session.manifest.simulated}")
        figure.legend(lines, classes, loc="outside right center", frameon=False)
    return figure


def _style() -> dict:
    present = {font.name for font in font_manager.fontManager.ttflist}
    families = [*pyplot.rcParams["font.family"], *(name for name in _CJK_FONTS if name in present)]
    return {"text.parse_math": False, "font.family": families}


def _draw_power(axes: Axes, calibration: Calibration) -> None:
    windows, colours = calibration.clean, class_colours(calibration.classes)
    sound = np.ma.masked_array(windows.entropy, np.repeat(spoiled(windows.faults)[:, None], len(BANDS), 1))
    means = np.array([sound[calibration.y == name].mean(axis=(0, 2)) for name in calibration.classes])
    lines = [
        axes.plot(list(BANDS), own, "o-", color=colours[name])[0]
        for name, own in zip(calibration.classes, means - means.mean(axis=0), strict=True)
    ]
    axes.set(ylabel="DE less the classes' mean, nats", title="Band power, over all channels")
    axes.legend(lines, calibration.classes, frameon=False)


def _draw_confusion(axes: Axes, calibration: Calibration) -> None:
    counts, classes = calibration.verdict.confusion, calibration.classes
    if counts is None:
        axes.text(0.5, 0.5, "Too few clips to leave one out", ha="center")
        axes.set_axis_off()
        return
    shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        axes.text(column, row, f"{share:.0%}", ha="center", va="center", color="w" if share > 0.5 else "k")
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Decoded", ylabel="True", title="Clips left out (live protocol, same sitting)")
