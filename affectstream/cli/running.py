"""Run the loop in front of the user: open the source, show it, stop on Ctrl-C, and sum up."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from affectstream.calibrate.store import Calibration, load_calibration
from affectstream.calibrate.verdict import Verdict
from affectstream.cli.flags import expand
from affectstream.desktop.screen import display_problem
from affectstream.errors import UserError
from affectstream.live.loop import Loop
from affectstream.live.plan import Plan
from affectstream.settings.schema import Settings
from affectstream.study.playlist import Playlist, load_playlist

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")  # no platform has them all
_PATIENCE = 5.0  # seconds after which another Ctrl-C gives up on a clean end


@dataclass(frozen=True)
class Presentation:
    """How a run is shown."""

    headless: bool
    playlist: Playlist | None = None
    outlet: str = "affectstream"
    on_stimulus: Callable[[str | None], None] | None = None
    linger: bool = False


def say(lines: Iterable[str], prefix: str = "") -> None:
    with suppress(OSError):  # a closed terminal or a full disk must not keep the session from being saved
        for line in lines:
            print(f"{prefix}{line}", flush=True)


def load_calibrations(folders: Iterable[Path]) -> list[Calibration]:
    return [load_calibration(folder) for folder in expand(folders)]


def prepare_screen(headless: bool, playlist_file: Path | None, settings: Settings) -> Presentation:
    """Check all that will be shown, before the participant starts."""
    playlist = _load_for_this_room(playlist_file, settings) if playlist_file else None
    problem = display_problem() if playlist or not headless else None
    if playlist and problem:
        raise UserError(f"A playlist needs a screen, but {problem}. Run this on a desktop.")
    if problem:
        say([f"No window can be opened: {problem}. Showing the readout in the terminal."])
    if playlist:
        from affectstream.display.app import check_media

        check_media(playlist)
    return Presentation(headless or problem is not None, playlist)


def record(folder: Path, settings: Settings, plan: Plan, shown: Presentation) -> tuple[Loop, bool]:
    """Run on the live source. Return the ended loop, and whether the playlist, if any, reached its end."""
    from affectstream.live.outlets import Outlets
    from affectstream.stream.connect import open_source

    if shown.playlist:
        plan = replace(plan, playlist=tuple((one.name, one.label) for one in shown.playlist.stimuli))
    # A thread that wants the interpreter waits this long for it; the default is half the latency budget.
    sys.setswitchinterval(0.001)
    outlets = Outlets(shown.outlet, plan.classes, simulated=plan.simulated, player=bool(plan.playlist))
    with closing(outlets), ExitStack() as until_started:
        source = until_started.enter_context(closing(open_source(settings.source)))
        loop = Loop(source, folder, settings, plan, outlets)
        until_started.pop_all()
        with running(loop):
            complete = _show(loop, plan, shown)
    return loop, complete


@contextmanager
def running(loop: Loop) -> Iterator[None]:
    """Whatever happens inside, the loop is stopped and its folder closed."""
    say(loop.manifest.notes, "note: ")
    with _stop_on_signals(loop):
        loop.start()
        try:
            yield
        finally:
            loop.stop()
            wait_for(loop)


def wait_for(loop: Loop) -> None:
    while not loop.wait(0.2):  # on Windows an endless wait is deaf to Ctrl-C
        pass


def sum_up(loop: Loop) -> None:
    """Say what a run with a decoder found, and write its report."""
    status = loop.status()
    lines = [f"{status.seconds:.0f} s of {'simulated ' * loop.info.simulated}EEG; gaps: {status.gaps}."]
    if status.readout is None:
        lines.append(f"No readout: a window takes {loop.manifest.window:g} s.")
    if status.accuracy is not None:
        caveat = ", on simulated data, so no measure of real accuracy" * loop.manifest.simulated
        lines.append(
            f"{status.accuracy:.1%} of the readouts within clips were right (live protocol{caveat})."
        )
    say(lines)
    try:
        write_and_name_report(loop.folder)
    finally:
        check_saved(loop)  # if the disk is full, what was lost matters more than the report


def check_saved(loop: Loop) -> None:
    if loop.losses:
        raise UserError(f"{' '.join(loop.losses)}\nWhat could be saved is in {loop.folder}.")


def write_and_name_report(folder: Path, verdict: Verdict | None = None) -> None:
    from affectstream.report.session import write_report

    say([f"Report: {write_report(folder, verdict)}"])


def _load_for_this_room(path: Path, settings: Settings) -> Playlist:
    """A playlist decides the design of a study, but not against a flag about the screens."""
    playlist = load_playlist(path, settings.study, settings.files.encoding)
    room = settings.study.model_dump(include={"screen", "show_readout"}, exclude_unset=True)
    return replace(playlist, study=playlist.study.model_copy(update=room))


def _show(loop: Loop, plan: Plan, shown: Presentation) -> bool:
    from affectstream.display.terminal import show_in_terminal

    if shown.playlist:
        from affectstream.display.app import run_study

        if shown.headless:
            threading.Thread(target=show_in_terminal, args=(loop,), daemon=True).start()
        done = plan.earlier.positions_done
        return run_study(
            loop,
            shown.playlist,
            done=done,
            on_stimulus=shown.on_stimulus,
            autostart=shown.headless,
            operator=not shown.headless,
        )
    if not shown.headless:
        from affectstream.display.app import show_live

        try:
            show_live(loop, linger=shown.linger)
            return True
        except Exception as error:
            say([f"The window failed ({error}). Recording goes on, shown here; Ctrl-C stops it."])
    show_in_terminal(loop)
    return True


@contextmanager
def _stop_on_signals(loop: Loop) -> Iterator[None]:
    asked: list[float] = []

    def stop(*_: object) -> None:
        asked.append(time.monotonic())
        if asked[-1] - asked[0] > _PATIENCE:
            raise KeyboardInterrupt
        loop.stop()

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        yield
