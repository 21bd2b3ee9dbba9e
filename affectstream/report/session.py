"""The report of one session: a single HTML page in its folder."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from affectstream.calibrate.verdict import Verdict, judge
from affectstream.disk import replace_file
from affectstream.report import figures, health, scores
from affectstream.report.page import render_page
from affectstream.report.palette import NO_CLASS, class_colours
from affectstream.report.patterns import find_patterns
from affectstream.report.timeline import timeline_figure
from affectstream.session.reading import Session, read_session
from affectstream.session.readout import NO_SIGNAL, UNCERTAIN

REPORT = "report.html"


def write_report(folder: Path | str, verdict: Verdict | None = None) -> Path:
    """Write `report.html` in a session folder. Pass its calibration's `verdict` to save judging it again."""
    session = read_session(folder)
    if verdict is None and session.calibration:
        verdict = judge(session.calibration)
    colours = _colours(session)
    page = render_page(
        "session.html",
        session=session,
        manifest=session.manifest,
        name=session.folder.resolve().name,
        verdict=verdict,
        colours=colours,
        timeline=timeline_figure(session, colours) if session.seconds else None,
        live=scores.live_score(session),
        offline=scores.offline_score(session),
        clips=scores.clip_rows(session),
        patterns=find_patterns(session),
        faults=health.fault_rows(session.windows),
        gaps=[event for event in session.events if event.kind == "gap"],
        latencies=health.latencies(session),
        settings=dict(_flatten(session.manifest.settings)),
        figures=figures,
    )
    path = session.folder / REPORT
    replace_file(path, page.encode(errors="replace"))
    return path


def _colours(session: Session) -> dict[str, str]:
    """The decoder's classes keep the colours that they had on screen."""
    labels = sorted(set(scores.clip_labels(session).values()))
    colours = class_colours(session.manifest.classes or labels)
    given = {readout.label for readout in session.readouts}
    others = [*labels, *(label for label in (UNCERTAIN, NO_SIGNAL) if label in given)]
    return colours | {label: NO_CLASS for label in others if label not in colours}


def _flatten(settings: Mapping[str, object], table: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{table}{key}.")
        elif value not in (None, []):
            yield table + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
