import numpy as np
import pytest

from affectstream.recordings.triggers import TriggerDecoder

STATUS = 0b1001_0100 << 16


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 5, 5, 0, 5, 6, 6], [(1, "5"), (4, "5"), (5, "6")]),
        ([3, 3, 0], [(0, "3")]),
        ([0xFF00, 0xFF02, 0xFF00, 0xFFFF, 0xFFFF], [(1, "2")]),
        ([-256, -254, -256], [(1, "2")]),
        ([-1, -1, 7, -1], [(2, "7")]),
        ([STATUS, STATUS + 300, STATUS + 300 + (1 << 16), STATUS], [(1, "300")]),
        ([255, 255, 4, 255], [(2, "4")]),
        ([0, 255, 0], [(1, "255")]),
        ([np.nan, 2, np.nan, 2, np.inf, 1e30, 0.0001, 1.9999], [(1, "2"), (7, "2")]),
    ],
)
def test_each_change_to_a_code_is_one_marker_whatever_the_chunks(values, expected, size):
    decoder, values = TriggerDecoder(), np.array(values, np.float32)
    markers = decoder.push(values[:0])
    for start in range(0, len(values), size):
        markers += decoder.push(values[start : start + size])
    assert [(marker.sample, marker.text) for marker in markers] == expected
