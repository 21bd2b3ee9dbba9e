"""The report of a study: many sessions joined into two tables and one page."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from affectstream.disk import current, replace_file
from affectstream.errors import UserError
from affectstream.report.clip_table import rows_of, write_clips
from affectstream.report.group import charts
from affectstream.report.group.inference import FEWEST
from affectstream.report.group.joining import JoinedStudy, join_sessions
from affectstream.report.group.people import POOR_BELOW, cautions, people_of
from affectstream.report.group.results import analyse
from affectstream.report.group.sample import Sample
from affectstream.report.group.second_table import write_seconds
from affectstream.report.page import REPORT, render_page
from affectstream.report.palette import class_colours
from affectstream.report.session import is_session
from affectstream.text.labels import from_cell

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = ("session", "participant", "participant_id", "stimulus", "condition", "readout", "label")


@dataclass(frozen=True, repr=False)
class StudyReport:
    """What `report_study` wrote and found.

    Attributes
    ----------
    path : Path
        The report, to open in a browser.
    clips_path, seconds_path : Path
        The tables: a row for each presentation, and a row for each second of each.
    participants : tuple of str
    rows : list of dict
        The rows of `clips.csv`.
    findings : tuple of str
        What is clear over participants, after correction for the number of tests.
    cautions : tuple of str
        Who had a failed calibration or a poor signal, and the like.
    skipped : dict of str to str
        Each session that was left out, by its folder within the study, and why.
    simulated : bool
        Whether any of the EEG was simulated.
    """

    path: Path
    clips_path: Path
    seconds_path: Path
    participants: tuple[str, ...]
    rows: list[dict[str, Any]]
    findings: tuple[str, ...]
    cautions: tuple[str, ...]
    skipped: dict[str, str]
    simulated: bool

    def __repr__(self) -> str:
        return (
            f"<StudyReport | {'simulated, ' * self.simulated}{len(self.participants)} participants, "
            f"{len(self.rows)} presentations, {len(self.skipped)} sessions skipped, in {self.path}>"
        )

    def lines(self) -> list[str]:
        """The gist of the report, for a terminal."""
        found = [f"Clear: {finding}." for finding in self.findings]
        if not found and len(self.participants) < FEWEST:
            found = [f"Nothing was tested, as a test needs {FEWEST} participants."]
        return [
            f"Participants: {len(self.participants)}; presentations: {len(self.rows)}.",
            *["The EEG is simulated, so nothing here is a finding about people."] * self.simulated,
            *(f"Skipped {name}: {reason}" for name, reason in self.skipped.items()),
            *self.cautions,
            *(found or ["Nothing is clear of chance and of the order of showing."]),
            f"Tables: {self.clips_path} and {self.seconds_path}",
            f"Report: {self.path}",
        ]

    def to_data_frame(self, by: Literal["clips", "seconds"] = "clips") -> "pd.DataFrame":
        """One of the two tables, with IDs such as `007` kept as text. It needs pandas.

        Parameters
        ----------
        by : {"clips", "seconds"}
            A row for each presentation, as in `clips.csv`, or for each second, as in `seconds.csv`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> clips = report_study("study").to_data_frame()  # doctest: +SKIP
        >>> clips[clips.counted].groupby("stimulus").p_happy.mean()  # doctest: +SKIP
        """
        if by not in ("clips", "seconds"):
            raise UserError(f'There is no table by {by!r}. Give "clips" or "seconds".')
        try:
            import pandas as pd
        except ImportError as error:
            raise UserError("A data frame needs pandas. Install it with `pip install pandas`.") from error
        if by == "clips":
            return pd.DataFrame(self.rows)
        texts = dict.fromkeys(_TEXT_COLUMNS, lambda cell: from_cell(cell) or None)
        return pd.read_csv(
            current(self.seconds_path), converters=texts, dtype={"counted": bool, "usable": bool}
        )


def report_study(folder: Path | str) -> StudyReport:
    """Join the sessions in a folder, and write `clips.csv`, `seconds.csv` and `report.html` there.

    Parameters
    ----------
    folder : path-like
        It holds folders that `live` or `label` wrote, at any depth, such as `STUDY/ID/SESSION`.
        A session that does not name its participant takes the name of its folder.

    Returns
    -------
    StudyReport
        With the report's `path`, the `findings`, the sessions `skipped`, and `to_data_frame()`.

    Examples
    --------
    >>> report_study("study")  # doctest: +SKIP
    <StudyReport | 20 participants, 120 presentations, 0 sessions skipped, in study/report.html>
    """
    study = _join(Path(folder))
    classes, people = study.classes, people_of(study)
    rows = rows_of(study.presentations, classes)
    tables = (
        write_clips(study.folder, rows, classes),
        write_seconds(study.folder, study.presentations, classes),
    )
    results, doubts = analyse(Sample(study.presentations, classes)), cautions(study, people)
    page = render_page(
        "study.html",
        name=study.folder.resolve().name,
        study=study,
        results=results,
        people=people,
        cautions=doubts,
        tables=tables,
        colours=class_colours(classes),
        charts=charts,
        poor_below=POOR_BELOW,
    )
    return StudyReport(
        replace_file(study.folder / REPORT, page.encode(errors="replace")),
        *tables,
        participants=tuple(person.name for person in people if person.visits),
        rows=rows,
        findings=tuple(results.claims),
        cautions=tuple(doubts),
        skipped=study.skipped,
        simulated=bool(study.simulated),
    )


def _join(folder: Path) -> JoinedStudy:
    if not folder.is_dir():
        cause = "is a file" if folder.exists() else "does not exist"
        raise UserError(f"{folder} {cause}. Give a session's folder, or a folder of sessions.")
    if is_session(folder):
        raise UserError(
            f"{folder} is one session, and has its own report. Give the folder that holds the sessions."
        )
    study = join_sessions(folder)
    if study.presentations:
        return study
    if study.skipped:
        name, reason = next(iter(study.skipped.items()))
        raise UserError(
            f"{folder} holds no session that can be used ({len(study.skipped)} tried).\n{name}: {reason}"
        )
    held = "only calibrations, which have their own reports" if study.calibrations else "no session"
    raise UserError(
        f"{folder} holds {held}. Give a folder that `live` or `label` wrote, or a folder of such."
    )
