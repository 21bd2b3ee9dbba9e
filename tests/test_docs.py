"""The manual is checked against the product."""

import inspect
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest
from pydantic import BaseModel

from affectstream.cli.main import COMMANDS, _build_parser
from affectstream.pipeline import calibrate
from affectstream.settings.schema import Settings
from tests.scripted import CLIPS, raw_of, signal

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def scripts_of(page):
    return re.findall(r"```python\n(.*?)```", text_of(ROOT / "docs" / page), re.DOTALL)


def test_the_python_page_runs_on_real_recordings(data, tmp_path, monkeypatch, capsys, launch):
    monkeypatch.chdir(shutil.copytree(data / "muse", tmp_path / "muse", copy_function=shutil.copyfile))
    Path().chmod(0o755)
    matplotlib.use("agg")
    (replay,) = re.findall(r"^affectstream (replay .*)", text_of(ROOT / "docs" / "python.md"), re.MULTILINE)
    launch(*replay.split(), "--speed", 40)
    first, *others = scripts_of("python.md")
    assert len(first.splitlines()) <= 10
    names = {}
    exec(first, names)
    printed = capsys.readouterr().out.split()
    assert len(printed) > 40
    assert printed.count("concentrating") > 0.8 * len(printed)
    for script in others:
        exec(script, names)
    assert names["table"]["label"].mode()[0] == "relaxed"
    assert len(names["labels"]) == len(names["probabilities"]) > 5


def test_the_published_model_of_the_python_page_survives_a_bad_channel():
    samples = signal(CLIPS)
    samples[:, 2] = 0
    names = {"calibration": calibrate(raw_of(samples=samples)), "raw": raw_of(["tense", "calm"], seed=1)}
    exec(scripts_of("python.md")[-1], names)
    assert names["labels"].tolist() == ["tense"] * 3 + ["calm"] * 3


@pytest.mark.parametrize("name", re.findall(r"^::: (.*)", text_of(ROOT / "docs" / "api.md"), re.MULTILINE))
def test_every_public_name_is_there_and_has_a_docstring(name):
    module, _, attribute = name.rpartition(".")
    assert "\n    ---" in "\n    ".join(
        inspect.getdoc(getattr(import_module(module), attribute)).splitlines()
    )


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
