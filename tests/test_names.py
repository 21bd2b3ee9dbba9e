import re
from collections import Counter
from pathlib import Path


def test_no_two_classes_share_a_name():
    files = (Path(__file__).parent.parent / "affectstream").rglob("*.py")
    texts = (path.read_text(encoding="utf-8") for path in files)
    names = Counter(name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE))
    assert "Clip" in names
    assert [name for name, count in names.items() if count > 1] == []
