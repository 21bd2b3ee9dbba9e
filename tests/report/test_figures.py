import base64
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.montage import positions
from affectstream.report.figures import band_figure, confusion_figure, scalp_figure

ODD = ['<b>"x"</b>', "快乐 & $y$"]


def texts(figure):
    return [node.text for node in ElementTree.fromstring(figure).iter() if node.text]


def test_confusion_shows_shares_of_each_true_label():
    shown = texts(confusion_figure([[3, 1], [0, 0]], ODD))
    assert [text for text in shown if text.endswith(("%", "–"))] == ["75%", "25%", "–", "–"]
    assert shown.count(ODD[0]) == shown.count(ODD[1]) == 2


def test_a_long_label_is_cut_and_kept_as_a_tooltip():
    shown = texts(band_figure({"long " * 50: 3.0, "short": 1.0}))
    assert shown[0].endswith("…")
    assert shown[1:] == ["long " * 50, "75%", "short", "25%"]


def test_the_front_left_of_the_head_is_at_the_top_left():
    x, y = positions(SEED_CHANNELS).T
    head = next(ElementTree.fromstring(scalp_figure({"map": y - x}, SEED_CHANNELS)).iter("image"))
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(head.get("href").split(",")[1]))), dtype=int)
    redness = pixels[..., 0] - pixels[..., 2]
    assert redness[12, 12] > 50 > -50 > redness[-12, -12]


@pytest.mark.parametrize("channels", [["TP9", "AF7", "AF8", "TP10"], [f"E{number}" for number in range(256)]])
@pytest.mark.parametrize("value", [0.0, 1.0, np.nan])
@pytest.mark.filterwarnings("error")
def test_any_montage_and_any_values_can_be_drawn(channels, value):
    figure = scalp_figure(dict.fromkeys(ODD, np.full(len(channels), value)), channels)
    assert set(ODD) <= set(texts(figure))
    assert ("positions are unknown" in figure) == (len(channels) == 256)
