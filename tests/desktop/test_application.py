import signal

import pytest
from PySide6.QtWidgets import QWidget

from affectstream.desktop.application import wait_until_closed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_request_to_stop_closes_a_window_that_waits(qtbot, number):
    window = QWidget()
    qtbot.addWidget(window)
    window.show()
    before = signal.signal(number, signal.default_int_handler)
    try:
        wait_until_closed(window, lambda: signal.raise_signal(number))
        assert not window.isVisible()
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
