"""The figures of a study's report."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup

from affectstream.report import svg
from affectstream.report.group.courses import Course
from affectstream.report.group.inference import Floats, column_means
from affectstream.report.group.results import Level

_LEFT, _WIDTH, _TOP, _HEIGHT = 44, 420, 10, 170
_MOST_POINTS = 210  # so that a film makes no larger a page than an advert
_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600)
_ROW, _PANELS = 24, 800


def course_figure(courses: Mapping[str, Course], colours: Mapping[str, str]) -> Markup:
    """One line for each class, in a band for its 95% interval. A dot marks its highest second."""
    first = min(course.seconds[0] for course in courses.values())
    last = max(course.seconds[-1] for course in courses.values()) + 2

    def x(seconds: Floats) -> Floats:
        return _LEFT + _WIDTH * (seconds - first) / (last - first)

    axes = []
    for share in (0.0, 0.25, 0.5, 0.75, 1.0):
        y = float(_y(np.array(share)))
        axes += [
            svg.line(_LEFT, y, _LEFT + _WIDTH, y),
            svg.text(_LEFT - 6, y, f"{share:.0%}", "end", fill=svg.MUTED),
        ]
    step, bottom = next((tick for tick in _TICKS if (last - first) / tick <= 9), 7200), _TOP + _HEIGHT
    ticks = np.arange(np.ceil(first / step) * step, last + 1e-6, step)
    for second, place in zip(ticks.tolist(), x(ticks).tolist(), strict=True):
        axes.append(svg.line(place, bottom, place, bottom + 4, svg.MUTED))
        axes.append(svg.text(place, bottom + 13, f"{second:g}", "middle", fill=svg.MUTED))
    axes.append(svg.text(_LEFT + _WIDTH / 2, bottom + 30, "seconds", "middle", fill=svg.MUTED))
    bands, lines = [], []
    for name, course in courses.items():
        seconds, means, margins = map(_thinned, (course.seconds, course.means, course.margins))
        for run in _runs(np.isfinite(margins)):
            edges = _y(np.concatenate([(means + margins)[run], (means - margins)[run][::-1]]))
            outline = _points(np.concatenate([x(seconds[run]), x(seconds[run])[::-1]]), edges)
            bands.append(svg.element("polygon", points=outline, fill=colours[name], opacity=0.18))
        for run in _runs(np.isfinite(means)):
            path = _points(x(seconds[run]), _y(means[run]))
            lines.append(
                svg.element("polyline", points=path, fill="none", stroke=colours[name], stroke_width=2)
            )
        if (peak := course.peak) is not None:
            tip = svg.element("title", f"{name}: {course.means[peak]:.0%} at {course.seconds[peak]:g} s")
            place = {"cx": float(x(course.seconds)[peak]), "cy": float(_y(course.means)[peak])}
            lines.append(svg.element("circle", tip, **place, r=3.5, fill=colours[name], stroke="#fff"))
    return svg.figure(_LEFT + _WIDTH + 16, bottom + 40, "Time course", axes + bands + lines)


def levels_figure(levels: Sequence[Level], colours: Mapping[str, str]) -> Markup:
    """A row for each stimulus or condition, and a panel for each class: the mean, and its 95% interval."""
    left, pitch = svg.margin_for((level.name for level in levels), 220) + 22, _PANELS / len(colours)
    width, bottom = pitch - 26, 28 + _ROW * len(levels)
    parts = [
        svg.text(left - 20, 28 + _ROW * (row + 0.5), level.name, "end", left - 21)
        for row, level in enumerate(levels)
    ]
    for panel, (name, colour) in enumerate(colours.items()):
        start = left + panel * pitch
        parts.append(svg.text(start + width / 2, 12, name, "middle", width, font_weight=600))
        for share in (0.0, 0.5, 1.0):
            parts.append(svg.line(start + share * width, 26, start + share * width, bottom))
            anchor = {0.0: "start", 1.0: "end"}.get(share, "middle")
            parts.append(
                svg.text(
                    start + share * width, bottom + 11, f"{share:.0%}", anchor, fill=svg.MUTED, font_size=11
                )
            )
        for row, level in enumerate(levels):
            mean, y = level.means[name], 28 + _ROW * (row + 0.5)
            if mean.n > 1:
                low, high = (start + width * np.clip(mean.interval, 0, 1)).tolist()
                parts.append(svg.line(low, y, high, y, colour, stroke_width=2.5))
            if mean.n:
                tip = svg.element("title", f"{level.name}, {name}: {mean.mean:.0%}")
                parts.append(
                    svg.element("circle", tip, cx=start + width * mean.mean, cy=y, r=4.5, fill=colour)
                )
    return svg.figure(left + _PANELS - 20, bottom + 24, "Mean probabilities", parts)


def _y(shares: Floats) -> Floats:
    return _TOP + _HEIGHT * (1 - np.clip(shares, 0, 1))


def _thinned(values: Floats) -> Floats:
    size = -(-len(values) // _MOST_POINTS)
    padded = np.append(values, np.full(-len(values) % size, np.nan))
    return column_means(padded.reshape(-1, size).T)[0]


def _runs(known: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], known, [0]])))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{across:.0f},{down:.1f}" for across, down in zip(x.tolist(), y.tolist(), strict=True))
