import sys
import threading

import pytest
import wakepy

from affectstream import awake


@pytest.fixture
def desktop(monkeypatch):
    monkeypatch.setattr(awake, "_has_desktop", lambda: True)
    monkeypatch.setattr(awake, "_PATIENCE", 30)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")


@pytest.mark.filterwarnings("error")
def test_the_screen_is_held_until_any_thread_lets_go(desktop):
    context = awake.keep_awake()
    assert context.__enter__() is None
    assert "keep.presenting" in [mode.name for mode in wakepy.global_modes()]
    before = wakepy.modecount()
    leaving = threading.Thread(target=context.__exit__, args=(None, None, None))
    leaving.start()
    leaving.join()
    assert wakepy.modecount() == before - 1


def test_an_error_inside_passes_through_and_lets_go(desktop):
    before = wakepy.modecount()
    with pytest.raises(ZeroDivisionError), awake.keep_awake():
        _ = 1 / 0
    assert wakepy.modecount() == before


@pytest.mark.parametrize("cause", ["refused", "not installed", "no answer", "no desktop"])
def test_a_failure_is_a_note(desktop, monkeypatch, cause):
    if cause == "refused":
        monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    elif cause == "not installed":
        monkeypatch.setitem(sys.modules, "wakepy", None)
    elif cause == "no answer":
        monkeypatch.setattr(awake, "_PATIENCE", 0.01)
        monkeypatch.setattr(awake, "_hold", lambda held, done: done.wait())
    else:
        monkeypatch.setattr(awake, "_has_desktop", lambda: False)
    with awake.keep_awake() as note:
        assert "Turn off sleep" in note
