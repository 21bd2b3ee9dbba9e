import sys

import pytest

from affectstream.desktop import screen


def test_a_working_platform_is_no_problem(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert screen.display_problem() is None


@pytest.mark.skipif(sys.platform != "linux", reason="the other platforms always have a display")
def test_no_display_is_named(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in screen.display_problem()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt opens a dialogue as it aborts")
def test_a_platform_that_aborts_qt_leaves_us_alive(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonesuch")
    assert "nonesuch" in screen.display_problem()


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(screen, "_PROBE", "raise ImportError('libEGL.so.1: cannot open shared object file')")
    assert "system library libEGL.so.1" in screen.display_problem()
