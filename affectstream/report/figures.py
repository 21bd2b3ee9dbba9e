"""Figures that several reports share. Each is inline SVG: a template shows it as `{{ figure }}`."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from affectstream.features.montage import positions, scalp_weights
from affectstream.report import svg

_BLUES = ("#f4f7fb", "#a9c9e8", "#3f8ac9", "#0b3d78")
_DIVERGING = ("#1d5c9e", "#7fb4dc", "#f7f7f5", "#f0a577", "#b5361c")
_BAR = "#3f8ac9"
_HEAD = 62  # radius
_TILE = 2 * _HEAD + 34
_MAPS_IN_A_ROW = 5
_MAP_PIXELS = 48


def confusion_figure(matrix: ArrayLike, classes: Sequence[str], predicted: Sequence[str] = ()) -> Markup:
    """Draw `matrix` (true, predicted) as shares of each row. `predicted` names the columns if they differ."""
    counts = np.asarray(matrix, dtype=float)
    columns = [str(name) for name in predicted or classes]
    rows = [str(name) for name in classes]
    cell = 62 if len(columns) <= 6 else 42
    left, bottom = svg.margin_for(rows) + 32, 24 + cell * len(rows)
    slanted = svg.margin_for(columns) > cell + 10
    middle = (24 + bottom) / 2
    parts = [
        svg.text(left + cell * len(columns) / 2, 10, "decoded as", "middle", fill=svg.MUTED),
        svg.text(8, middle, "true", "middle", fill=svg.MUTED, transform=f"rotate(-90 8 {middle})"),
    ]
    for row, name in enumerate(rows):
        y = 24 + row * cell
        parts.append(svg.text(left - 8, y + cell / 2, name, "end", left - 31))
        for column, count in enumerate(counts[row]):
            parts += _confusion_cell(left + column * cell, y, cell, count, counts[row].sum())
    for column, name in enumerate(columns):
        x, y = left + (column + 0.5) * cell, bottom + 12
        if slanted:
            parts.append(svg.text(x, y, name, "end", 140, transform=f"rotate(-45 {x:.0f} {y})"))
        else:
            parts.append(svg.text(x, y, name, "middle"))
    height = bottom + 26 + (0.7 * svg.margin_for(columns, 140) if slanted else 0)
    return svg.figure(left + cell * len(columns) + 6, height, "Confusion matrix", parts)


def _confusion_cell(x: float, y: float, size: float, count: float, total: float) -> list[Markup]:
    share = count / total if total else 0.0
    fill = svg.to_hex(svg.ramp(share, _BLUES))
    words, ink = f"{share:.0%}" if total else "–", "#fff" if share > 0.6 else svg.INK
    return [
        svg.box(x + 1, y + 1, size - 2, size - 2, fill, f"{count:g} of {total:g}", rx=3),
        svg.text(x + size / 2, y + size / 2, words, "middle", fill=ink, pointer_events="none"),
    ]


def band_figure(shares: Mapping[str, float]) -> Markup:
    """Draw one bar for each band (or channel, or anything else), as its share of the total."""
    values = np.nan_to_num(np.array(list(shares.values()), dtype=float))
    values /= values.sum() or 1.0
    left, length, pitch = svg.margin_for(shares) + 10, 260, 30
    parts = []
    for row, (name, value) in enumerate(zip(shares, values, strict=True)):
        y, width = (row + 0.5) * pitch, length * max(value, 0.0) / (values.max() or 1.0)
        parts += [
            svg.text(left - 8, y, name, "end", left - 9),
            svg.box(left, y - 9, width, 18, _BAR, rx=3),
            svg.text(left + width + 6, y, f"{value:.0%}", fill=svg.MUTED),
        ]
    return svg.figure(left + length + 50, pitch * len(values), "Importance", parts)


def scalp_figure(maps: Mapping[str, ArrayLike], channels: Sequence[str], unit: str = "") -> Markup:
    """Draw one head for each title in `maps`, on one colour scale, centred on zero if signs differ.

    Each map is (n_channels,), NaN where unknown. With too few known positions it draws a row of cells.
    """
    values = np.array(list(maps.values()), dtype=float).reshape(len(maps), len(channels))
    low, high, colours = _colour_scale(values)
    shares = (values - low) / (high - low)
    if _layout(tuple(channels))[0] is None:
        parts, width, height = _channel_rows(list(maps), shares, channels, colours)
    else:
        parts, width, height = _heads(list(maps), shares, channels, colours)
    bar = svg.ramp(np.linspace(1, 0, 64)[:, None], colours)
    parts += [
        svg.picture(width + 8, 34, 10, 100, bar),
        svg.text(width + 23, 38, f"{high:.2g}", fill=svg.MUTED),
        svg.text(width + 23, 84, unit, fill=svg.MUTED),
        svg.text(width + 23, 130, f"{low:.2g}", fill=svg.MUTED),
    ]
    return svg.figure(width + 80, max(height, 140), "Scalp maps", parts)


def _colour_scale(values: NDArray) -> tuple[float, float, tuple[str, ...]]:
    known = values[np.isfinite(values)]
    if known.size and known.min() < 0:
        reach = float(np.abs(known).max())
        return -reach, reach, _DIVERGING
    return 0.0, float(known.max(initial=0.0)) or 1.0, _BLUES


def _heads(
    titles: list[str], shares: NDArray, channels: Sequence[str], colours: tuple[str, ...]
) -> tuple[list[Markup], float, float]:
    parts, tile_height = [], _TILE + 18
    for index, title in enumerate(titles):
        row, column = divmod(index, _MAPS_IN_A_ROW)
        x, top = (column + 0.5) * _TILE, row * tile_height
        head = _head(shares[index], channels, colours)
        parts += [
            svg.text(x, top + 9, str(title), "middle", _TILE - 6),
            svg.element("g", *head, transform=f"translate({x} {top + 34 + _HEAD})"),
        ]
    return parts, _TILE * min(len(titles), _MAPS_IN_A_ROW), tile_height * -(-len(titles) // _MAPS_IN_A_ROW)


def _head(shares: NDArray, channels: Sequence[str], colours: tuple[str, ...]) -> list[Markup]:
    """Draw around the origin, from the channels that have a value."""
    known = np.isfinite(shares)
    weights, outline = _layout(tuple(name for name, keep in zip(channels, known, strict=True) if keep))
    parts = []
    if weights is not None:
        image = _fill_corners((weights @ shares[known]).reshape(_MAP_PIXELS, _MAP_PIXELS)[::-1])
        pixels = svg.ramp(image, colours)
        parts.append(svg.picture(-_HEAD, -_HEAD, 2 * _HEAD, 2 * _HEAD, pixels, style="clip-path:circle(50%)"))
    return [*parts, outline]


@lru_cache(maxsize=4)
def _layout(names: tuple[str, ...]) -> tuple[NDArray | None, Markup]:
    """The weights of a map, and the head with its electrodes. A page draws the same ones many times."""
    parts = [
        svg.element("circle", r=_HEAD, fill="none", stroke=svg.MUTED, stroke_width=1.5),
        svg.element("path", d=f"M-8 {0.5 - _HEAD}l8 -9l8 9", fill="none", stroke=svg.MUTED, stroke_width=1.5),
    ]
    size = 1.2 if len(names) > 16 else 2.5
    for name, (x, y) in zip(names, positions(names) * _HEAD, strict=True):
        if np.isfinite(x):
            parts.append(svg.element("circle", svg.element("title", name), cx=x, cy=-y, r=size, opacity=0.55))
    return scalp_weights(names, _MAP_PIXELS) if names else None, Markup().join(parts)


def _fill_corners(image: NDArray) -> NDArray:
    """Carry the rim's values outwards, so that the browser's round clip leaves a smooth edge."""
    for lines in (image, image.T):
        for values in lines:
            inside = np.flatnonzero(np.isfinite(values))
            if inside.size:
                values[:] = np.interp(np.arange(len(values)), inside, values[inside])
    return image


def _channel_rows(
    titles: list[str], shares: NDArray, channels: Sequence[str], colours: tuple[str, ...]
) -> tuple[list[Markup], float, float]:
    left, pitch = svg.margin_for(titles) + 10, 26
    cell = min(48.0, 640 / len(channels))
    parts = [svg.text(left, 12, "By channel, as their positions are unknown", fill=svg.MUTED)]
    for row, title in enumerate(titles):
        y = 34 + row * pitch
        parts.append(svg.text(left - 8, y + pitch / 2, str(title), "end", left - 9))
        for column in np.flatnonzero(np.isfinite(shares[row])).tolist():
            fill = svg.to_hex(svg.ramp(shares[row, column], colours))
            parts.append(svg.box(left + column * cell, y, cell, pitch - 2, fill, channels[column]))
    bottom = 34 + pitch * len(titles)
    for column in range(0, len(channels), int(np.ceil(48 / cell))):
        parts.append(svg.text(left + (column + 0.5) * cell, bottom + 10, channels[column], "middle", 48))
    return parts, left + max(cell * len(channels), 300), bottom + 24
