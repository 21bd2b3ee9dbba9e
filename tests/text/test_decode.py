import pytest

from affectstream.errors import UserError
from affectstream.text.decode import read_text


def read(tmp_path, content, encoding=None):
    (tmp_path / "a.csv").write_bytes(content)
    return read_text(tmp_path / "a.csv", encoding)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"])
@pytest.mark.parametrize("words", ["高兴,悲伤,中性", "快乐,平静", "喜,怒,哀", "恐懼,悲傷,開心,快樂,中性"])
def test_chinese(tmp_path, codec, words):
    assert read(tmp_path, f"label\r\n{words}\r\n".encode(codec)) == f"label\n{words}\n"


@pytest.mark.parametrize("words", ["détendu,énervé", "Größe,Ärger", "emoção,à", "“calm” – 5 µV"])
def test_western_windows(tmp_path, words):
    assert read(tmp_path, words.encode("cp1252")) == words


@pytest.mark.parametrize("codec, word", [("cp1251", "грусть"), ("cp932", "うれしい"), ("cp949", "슬픔,기쁨")])
def test_other_code_pages_are_asked_for_not_guessed(tmp_path, monkeypatch, codec, word):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    content = f"label\n{word}".encode(codec)
    with pytest.raises(UserError, match=r"line 2.*\n.*`encoding`"):
        read(tmp_path, content)
    assert read(tmp_path, content, codec) == f"label\n{word}"


def test_the_code_page_of_an_east_asian_windows_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp949")
    assert read(tmp_path, "슬픔".encode("cp949")) == "슬픔"


def test_unicode_outweighs_the_setting(tmp_path):
    assert read(tmp_path, "高兴".encode(), "gbk") == "高兴"
