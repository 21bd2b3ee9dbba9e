"""The charts that only an evaluation has, as inline SVG."""

from collections.abc import Mapping, Sequence

import numpy as np
from markupsafe import Markup

from affectstream.evaluate.results import MethodResult
from affectstream.report import svg

_WIDTH, _PITCH, _BLUE = 620, 34, "#1479C4"
_SIDE, _LEFT, _TOP = 230, 56, 12  # of a square chart


def accuracy_chart(methods: Sequence[MethodResult], chance: float) -> Markup:
    """One row a method: each subject as a dot, and their mean with its interval."""
    left, bottom = svg.margin_for(each.name for each in methods) + 14, 18 + _PITCH * len(methods)

    def x(share: float) -> float:
        return left + _WIDTH * float(np.clip(share, 0, 1))

    parts = [svg.text(x(chance), 7, "chance", "middle", fill=svg.MUTED)]
    for tick in np.linspace(0, 1, 6):
        parts += [svg.line(x(tick), 18, x(tick), bottom), _tick(x(tick), bottom + 12, tick)]
    parts.append(svg.line(x(chance), 18, x(chance), bottom, svg.MUTED, stroke_dasharray="4 3"))
    for row, each in enumerate(methods):
        y, accuracy = 18 + (row + 0.5) * _PITCH, each.accuracy
        parts.append(svg.text(left - 10, y, each.name, "end", left - 11))
        parts += [
            _dot(x(score), y, 4, _BLUE, f"Subject {subject}: {score:.1%}", opacity=0.35)
            for subject, score in each.by_subject.items()
        ]
        if np.isfinite(accuracy.low):
            parts.append(svg.line(x(accuracy.low), y, x(accuracy.high), y, svg.INK, stroke_width=2))
        parts.append(svg.box(x(accuracy.mean) - 1.5, y - 9, 3, 18, svg.INK, f"Mean: {accuracy.mean:.1%}"))
    return svg.figure(left + _WIDTH + 24, bottom + 26, "Accuracy by subject", parts)


def accuracy_curve(points: Mapping[str, tuple[float, float]], across: str, diagonal: bool = False) -> Markup:
    """Accuracy against another share. `points` maps each tooltip to (share, accuracy)."""

    def place(share: float, accuracy: float) -> tuple[float, float]:
        return _LEFT + _SIDE * share, _TOP + _SIDE * (1 - accuracy)

    bottom, middle = _TOP + _SIDE, _TOP + _SIDE / 2
    parts = [
        svg.text(_LEFT + _SIDE / 2, bottom + 32, across, "middle", fill=svg.MUTED),
        svg.text(8, middle, "accuracy", "middle", fill=svg.MUTED, transform=f"rotate(-90 8 {middle})"),
    ]
    for tick in np.linspace(0, 1, 5):
        x, y = place(tick, tick)
        parts += [svg.line(x, _TOP, x, bottom), svg.line(_LEFT, y, _LEFT + _SIDE, y)]
        parts += [_tick(x, bottom + 14, tick), _tick(_LEFT - 5, y, tick, "end")]
    if diagonal:
        parts.append(svg.line(*place(0, 0), *place(1, 1), svg.MUTED, stroke_dasharray="4 3"))
    path = " ".join("{:.1f},{:.1f}".format(*place(*point)) for point in points.values())
    parts.append(svg.element("polyline", points=path, fill="none", stroke=_BLUE, stroke_width=2))
    parts += [_dot(*place(*point), 3.5, _BLUE, tip) for tip, point in points.items()]
    return svg.figure(_LEFT + _SIDE + 20, bottom + 44, f"Accuracy against {across}", parts)


def _tick(x: float, y: float, share: float, anchor: str = "middle") -> Markup:
    return svg.text(x, y, f"{share:.0%}", anchor, fill=svg.MUTED)


def _dot(x: float, y: float, radius: float, colour: str, tip: str, **more: object) -> Markup:
    return svg.element("circle", svg.element("title", tip), cx=x, cy=y, r=radius, fill=colour, **more)
