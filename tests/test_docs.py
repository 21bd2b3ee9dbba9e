"""The manual is checked against the product."""

import re
import shlex
from pathlib import Path

import pytest
from pydantic import BaseModel

from affectstream.cli.main import COMMANDS, _build_parser
from affectstream.settings.schema import Settings
from tests.scripted import ScriptedSource, chunks_of, clip_markers, make_calibration, run_loop, signal

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def test_the_api_examples_run(tmp_path, monkeypatch, capsys, launch, stream_name):
    monkeypatch.chdir(tmp_path)
    labels = ["tense", "calm"]
    source = ScriptedSource(chunks_of(signal(labels, seed=1), clip_markers(labels)))
    run_loop(source, tmp_path / "day2", calibrations=[make_calibration(tmp_path / "day1")])
    launch("replay", "day2", "--name", stream_name, "--loop", "--speed", 5)
    launch("live", "day1", "--stream", stream_name, "--timeout", 60, "--headless", "--out", "day3")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", text_of(ROOT / "docs" / "api.md"), re.DOTALL):
        exec(example, names)
    assert "{'calm': " in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    text = text_of(page)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for line in re.findall(r"^affectstream (.*)", text.replace("\\\n", " "), re.MULTILINE):
        if line.split()[0] in COMMANDS and "[" not in line:
            words = shlex.split(line, comments=True)
            assert _build_parser(words[0]).parse_args(words).command == words[0]


def test_every_setting_is_on_the_settings_page():
    sections = re.split(r"^## ", text_of(ROOT / "docs" / "settings.md"), flags=re.MULTILINE)
    for name, value in Settings():
        if isinstance(value, BaseModel):
            (section,) = [section for section in sections if section.startswith(f"`[{name}]`")]
            assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == list(type(value).model_fields)
        else:
            assert f"`{name}`" in sections[0]
