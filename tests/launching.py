"""Run the command line as a process of its own."""

import os
import signal
import subprocess
import sys

import pytest


class Command(subprocess.Popen):
    """`affectstream ...` as a process of its own, with its output in a file."""

    def __init__(self, words, log, **options):
        self._log = log
        if os.name == "nt":
            options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        with log.open("wb") as file:
            command = [sys.executable, "-m", "affectstream", *map(str, words)]
            super().__init__(command, stdout=file, stderr=subprocess.STDOUT, **options)

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def interrupt(self):
        if os.name != "nt":
            return self.send_signal(signal.SIGINT)
        try:
            self.send_signal(signal.CTRL_BREAK_EVENT)
        except (OSError, SystemError):
            pytest.skip("Ctrl-Break cannot be sent without a console, as under Wine")

    def succeeds(self):
        assert self.wait(150) == 0, self.output
        assert "Traceback" not in self.output


@pytest.fixture
def launch(tmp_path):
    commands = []

    def start(*words, **options):
        commands.append(Command(words, tmp_path / f"command-{len(commands)}.log", **options))
        return commands[-1]

    yield start
    for command in commands:
        command.kill()
        command.wait()
