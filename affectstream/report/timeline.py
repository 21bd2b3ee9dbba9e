"""The session from left to right: clips, labels, probabilities, signal quality and gaps."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from affectstream.clips.clip import CLIP_KINDS
from affectstream.features.quality import spoiled
from affectstream.report import svg
from affectstream.report.page import clock
from affectstream.report.palette import NO_CLASS
from affectstream.session.reading import Session
from affectstream.session.readout import NO_SIGNAL

_LEFT, _WIDTH, _RIGHT = 112, 860, 34
_COLUMNS = 860  # so that ten hours make no larger a page than ten minutes
_STRIP, _PLOT, _SPACE = 26, 130, 8
_EMPTY, _REST, _FAULTY = "#f3f5f8", "#dfe3e9", "#b5361c"
_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200)


def timeline_figure(session: Session, colours: Mapping[str, str]) -> Markup:
    lanes = [("Clips", _STRIP, _clips(session, colours))]
    if session.readouts:
        times = _readout_times(session)
        now, so_far = zip(*((one.label, one.clip_so_far) for one in session.readouts), strict=True)
        if session.manifest.format_version == 1:  # it stored one label, which in a clip was the clip so far
            lanes.append(("Live label", _STRIP, _labels(session, *times, now, colours)))
        else:
            lanes.append(("Emotion now", _STRIP, _labels(session, *times, now, colours)))
            lanes += [("Clip so far", _STRIP, _labels(session, *times, so_far, colours))] * any(so_far)
    if session.revised:
        revised = _labels(
            session, session.revised.onsets, session.manifest.window, session.revised.labels, colours
        )
        lanes.append(("Revised label", _STRIP, revised))
    if session.readouts:
        lanes.append(("Probabilities", _PLOT, _probabilities(session, colours)))
    lanes.append(("Bad channels", _STRIP, _faults(session)))
    parts, top = [], 10
    for title, height, drawing in lanes:
        ground = svg.box(0, 0, _WIDTH, height, _EMPTY)
        parts.append(svg.text(_LEFT - 10, top + height / 2, title, "end", fill=svg.MUTED))
        parts.append(svg.element("g", ground, *drawing, transform=f"translate({_LEFT} {top})"))
        top += height + _SPACE
    parts += _gaps(session, top - _SPACE) + _axis(session.seconds, top - _SPACE)
    return svg.figure(_LEFT + _WIDTH + _RIGHT, top + 20, "Timeline of the session", parts)


def _x(session: Session, seconds: float) -> float:
    return _WIDTH * min(max(seconds / session.seconds, 0.0), 1.0)


def _clips(session: Session, colours: Mapping[str, str]) -> list[Markup]:
    parts = []
    for event in session.events:
        if event.kind not in CLIP_KINDS:
            continue
        left, right = _x(session, event.onset), _x(session, event.onset + event.duration)
        if event.kind == "clip":
            name = event.trial_type or event.stimulus or f"clip {event.clip}"
            fill = colours.get(event.trial_type or "", NO_CLASS)
        else:
            name = "rest" if event.kind == "baseline" else f"{event.kind} {event.trial_type or ''}".strip()
            fill = svg.to_hex(svg.ramp(0.3, (_REST, colours.get(event.trial_type or "", _REST))))
        parts.append(svg.box(left, 0, right - left, _STRIP, fill, f"{clock(event.onset)} {name}"))
        if right - left > 4:
            parts.append(svg.line(left, 0, left, _STRIP, "#fff"))
        if min(svg.text_width(name), 50) < right - left:
            ink = "#fff" if svg.rgb(fill) @ [0.3, 0.6, 0.1] < 125 else svg.INK
            parts.append(
                svg.text((left + right) / 2, _STRIP / 2, name, "middle", right - left, fill=ink, font_size=12)
            )
    return parts


def _by_column(session: Session, starts: ArrayLike, length: float) -> NDArray[np.int64]:
    """For each column, the index of the stretch of `length` seconds that it falls in, or -1."""
    starts = np.asarray(starts)
    middles = (np.arange(_COLUMNS) + 0.5) * session.seconds / _COLUMNS
    latest = np.searchsorted(starts, middles, side="right") - 1
    return np.where((latest >= 0) & (middles < starts[latest] + length), latest, -1)


def _labels(
    session: Session,
    starts: ArrayLike,
    length: float,
    labels: Sequence[str | None],
    colours: Mapping[str, str],
) -> list[Markup]:
    parts, column, scale = [], 0, _WIDTH / _COLUMNS
    for label, run in groupby(labels[i] if i >= 0 else None for i in _by_column(session, starts, length)):
        count = len(list(run))
        if label is not None:
            fill = colours.get(label, NO_CLASS)
            parts.append(
                svg.box(column * scale, 0, count * scale, _STRIP, fill, label, shape_rendering="crispEdges")
            )
        column += count
    return parts


def _readout_times(session: Session) -> tuple[NDArray[np.float64], float]:
    """Readouts overlap, so each is drawn over the middle of its window. Return the starts and the length."""
    onsets = np.array([readout.onset for readout in session.readouts])
    step = float(np.median(np.diff(onsets))) if len(onsets) > 1 else session.manifest.window
    return onsets + (session.manifest.window - step) / 2, 1.05 * step


def _probabilities(session: Session, colours: Mapping[str, str]) -> list[Markup]:
    """Blank where a window gave no evidence."""
    probabilities = np.nan_to_num([readout.probabilities for readout in session.readouts])
    probabilities[[readout.label == NO_SIGNAL for readout in session.readouts]] = 0.0
    shown = _by_column(session, *_readout_times(session))
    stacked = np.where(shown[:, None] >= 0, probabilities[shown].cumsum(axis=1), 0.0)
    layers = zip(session.manifest.classes, stacked.T, strict=False)
    return [_area(tops, _PLOT, colours[label]) for label, tops in layers][::-1]


def _faults(session: Session) -> list[Markup]:
    """The share of spoiled channels, full height for a rejected window. A column shows its worst window."""
    windows = session.windows
    if not len(windows):
        return []
    shares = np.where(windows.artefacts, 1.0, np.sqrt(spoiled(windows.faults).mean(axis=1)))
    shown = _by_column(session, windows.onsets, session.manifest.window)
    tops = np.where(shown >= 0, shares[shown], 0.0)
    columns = np.clip(np.ceil(windows.onsets / session.seconds * _COLUMNS), 0, _COLUMNS - 1).astype(int)
    np.maximum.at(tops, columns, shares)
    return [_area(tops, _STRIP, _FAULTY)]


def _area(tops: NDArray[np.float64], height: int, fill: str) -> Markup:
    steps = "".join(
        f"V{level:g}h{len(list(run)) * _WIDTH / _COLUMNS:g}"
        for level, run in groupby(np.round(height * (1 - tops), 1))
    )
    return svg.element("path", d=f"M0 {height}{steps}V{height}z", fill=fill)


def _gaps(session: Session, bottom: float) -> list[Markup]:
    places = {round(_LEFT + _x(session, event.onset)) for event in session.events if event.kind == "gap"}
    return [
        svg.line(x, 2, x, bottom, svg.INK, stroke_dasharray="4 3", stroke_width=1.5) for x in sorted(places)
    ]


def _axis(seconds: float, top: float) -> list[Markup]:
    step = next((tick for tick in _TICKS if seconds / tick <= 10), seconds / 10)
    parts = []
    for time in np.arange(0, seconds + 1e-6, step).tolist():
        x = _LEFT + _WIDTH * time / seconds
        parts += [
            svg.line(x, top, x, top + 5, svg.MUTED),
            svg.text(x, top + 15, clock(time), "middle", fill=svg.MUTED),
        ]
    return parts
