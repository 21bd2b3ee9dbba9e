"""Capture a calibration in front of the user, and give the verdict."""

from pathlib import Path

from affectstream.calibrate.build import Built
from affectstream.calibrate.verdict import judge
from affectstream.cli.running import Presentation, check_saved, record, say, write_and_name_report
from affectstream.errors import UserError
from affectstream.live.calibrating import calibrate_capture
from affectstream.live.plan import Plan
from affectstream.settings.schema import Settings


def capture(folder: Path, settings: Settings, plan: Plan, shown: Presentation) -> bool:
    """Return whether it got as far as a calibration."""
    loop, complete = record(folder, settings, plan, shown)
    check_saved(loop)
    if not complete:
        say(
            [
                f"The capture was interrupted; the recording is in {folder}.",
                "Run the same command to resume at the next clip, "
                f"or `affectstream calibrate {folder} --out NEW` to use the clips so far.",
            ]
        )
        write_and_name_report(folder)
        return False
    try:
        built = calibrate_capture(folder, settings)
    except UserError as error:
        write_and_name_report(folder)
        raise UserError(f"{error}\nThe recording is kept in {folder}.") from error
    give_verdict(built, folder)
    return True


def give_verdict(built: Built, folder: Path) -> None:
    say(built.notes, "note: ")
    verdict = judge(built.calibration)
    say([*verdict.lines(), f"Calibration: {folder}"])
    write_and_name_report(folder, verdict)
