import pytest

import start

GLIBC = ("glibc", "2.36")


def verdict(monkeypatch, build, machine, libc=("", ""), free_threaded=0):
    with monkeypatch.context() as patch:
        patch.setattr(start.sysconfig, "get_platform", lambda: build)
        patch.setattr(start.sysconfig, "get_config_var", lambda _: free_threaded)
        patch.setattr(start.platform, "machine", lambda: machine)
        patch.setattr(start.platform, "libc_ver", lambda: libc)
        return start.unsupported()


@pytest.mark.parametrize(
    "computer",
    [
        ("win-amd64", "AMD64"),
        ("win-amd64", "ARM64"),
        ("macosx-10.13-universal2", "arm64"),
        ("linux-x86_64", "x86_64", GLIBC),
        ("linux-aarch64", "aarch64", GLIBC),
    ],
)
def test_computers_with_wheels_go_ahead(monkeypatch, computer):
    assert verdict(monkeypatch, *computer) == ""


@pytest.mark.parametrize(
    ("computer", "advice"),
    [
        (("win32", "AMD64"), "Windows installer (64-bit)"),
        (("win-arm64", "ARM64"), "Windows installer (64-bit)"),
        (("macosx-10.13-universal2", "x86_64"), "Apple silicon"),
        (("linux-x86_64", "x86_64", ("glibc", "2.17")), "glibc 2.28"),
        (("linux-x86_64", "x86_64", ("musl", "1")), "glibc 2.28"),
        (("linux-armv7l", "armv7l", GLIBC), "64-bit"),
        (("linux-x86_64", "x86_64", GLIBC, 1), "standard CPython"),
    ],
)
def test_the_others_are_told_what_to_use(monkeypatch, computer, advice):
    assert advice in verdict(monkeypatch, *computer)


def test_nothing_is_installed_where_it_cannot_work(monkeypatch):
    monkeypatch.setattr(start, "OLDEST_PYTHON", (4, 0))
    monkeypatch.setattr(start, "subprocess", None)
    with pytest.raises(SystemExit, match="needs Python"):
        start.main(["demo"])
