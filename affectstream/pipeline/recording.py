"""Record a live source, with whatever is shown meanwhile. A capture and a readout both run on this."""

import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from affectstream.awake import keep_awake
from affectstream.live.loop import Loop
from affectstream.pipeline import waiting
from affectstream.pipeline.notes import tell
from affectstream.pipeline.preparing import Prepared
from affectstream.recordings.source import Source
from affectstream.study.playlist import Stimulus

if TYPE_CHECKING:
    from affectstream.live.outlets import Outlets

OnStimulus = Callable[[Stimulus | None], None] | None

# A thread that wants the interpreter waits this long for it; the default is half the latency budget.
_SWITCH_INTERVAL = 0.001


class LiveRecording:
    """Making one starts it. `close` ends it whole, and must follow."""

    def __init__(
        self,
        prepared: Prepared,
        *,
        verbose: bool,
        on_stimulus: OnStimulus = None,
        linger: bool = False,
    ) -> None:
        self.complete = prepared.playlist is None  # whether the playlist has reached its end
        self._prepared, self._verbose = prepared, verbose
        self._windows: Any = None
        self._on_screen = ExitStack()
        self._terminal: threading.Thread | None = None
        tell(prepared.notes)
        with ExitStack() as stack:
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_INTERVAL)
            outlets, self.loop = self._open_loop(stack)
            self.told = self.loop.manifest.notes
            stack.callback(self._end)
            self.loop.start()
            asleep = None if prepared.source else stack.enter_context(keep_awake())
            tell([*self.told, *(outlets.notes if outlets else ()), *filter(None, [asleep])])
            self._show(on_stimulus, linger)
            self._open = stack.pop_all()

    def attend(self, seconds: float | None) -> None:
        """Let the windows run for this long, or until they are over. With none open, return at once."""
        if (windows := self._windows) is None or windows.pump(seconds):
            return
        self._close_windows()
        self.loop.stop()
        if windows.interrupted:
            raise KeyboardInterrupt

    @property
    def has_windows(self) -> bool:
        return self._windows is not None

    def wait(self) -> None:
        while self.has_windows:
            self.attend(None)
        waiting.wait_for(self.loop)

    def close(self) -> None:
        self._open.close()

    def _open_loop(self, stack: ExitStack) -> "tuple[Outlets | None, Loop]":
        prepared, outlets = self._prepared, None
        source: Source | None = prepared.source
        settings, plan = prepared.settings, prepared.plan
        if source is None:
            from affectstream.live.outlets import Outlets
            from affectstream.stream.connect import open_source
            from affectstream.stream.network import configure_network

            configure_network(settings.network)
            name, osc = settings.output.outlet, settings.output.osc
            outlets = Outlets(
                name, plan.classes, simulated=plan.simulated, player=bool(plan.stimuli), osc=osc
            )
            stack.enter_context(closing(outlets))
            source = open_source(settings.source)
        try:
            return outlets, Loop(source, prepared.folder, settings, plan, outlets)
        except BaseException:
            source.close()
            raise

    def _show(self, on_stimulus: OnStimulus, linger: bool) -> None:
        prepared = self._prepared
        if prepared.playlist or not prepared.headless:
            try:
                self._open_windows(on_stimulus, linger)
            except Exception as error:
                if prepared.playlist:
                    raise
                tell([f"The window failed ({error}). Recording goes on; Ctrl-C stops it."])
        if self._verbose and (prepared.headless or not self.has_windows):
            from affectstream.display.terminal import show_in_terminal

            self._terminal = threading.Thread(target=show_in_terminal, args=(self.loop,), daemon=True)
            self._terminal.start()

    def _open_windows(self, on_stimulus: OnStimulus, linger: bool) -> None:
        from affectstream.display.app import open_windows

        self._windows = self._on_screen.enter_context(
            open_windows(
                self.loop,
                self._prepared.playlist,
                done=self._prepared.plan.earlier.positions_done,
                on_stimulus=on_stimulus,
                headless=self._prepared.headless,
                linger=linger,
            )
        )

    def _close_windows(self) -> None:
        windows, self._windows = self._windows, None
        self._on_screen.close()
        if windows and self._prepared.playlist:
            self.complete = windows.completed

    def _end(self) -> None:
        try:
            self._close_windows()
        finally:
            waiting.end(self.loop)
            if self._terminal:
                self._terminal.join()
