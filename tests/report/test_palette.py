from itertools import combinations

import numpy as np
import pytest

from affectstream.report.palette import NO_CLASS, class_colours
from affectstream.report.svg import rgb

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
EYES = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])


def lab(colour, eye):
    linear = np.clip(np.array(EYES[eye]) @ ((rgb(colour) / 255 + 0.055) / 1.055) ** 2.4, 0, 1)
    x, y, z = np.cbrt(TO_XYZ @ linear)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.parametrize(
    "classes",
    [
        ["happy", "sad", "fear", "neutral", "disgust"],
        ["positive", "neutral", "negative"],
        ["concentrating", "neutral", "relaxed"],
        ["a", "b", "c", "d", "e"],
    ],
)
def test_classes_stay_apart_with_colour_blindness(classes, eye):
    seen = [lab(colour, eye) for colour in (*class_colours(classes).values(), NO_CLASS)]
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 15


def test_colours_do_not_depend_on_order_and_usual_emotions_keep_theirs():
    classes = ["happy", "positive", "快乐", *"abcdefghi"]
    colours = class_colours(classes)
    assert colours == class_colours(classes[::-1])
    assert len(set(colours.values())) == 12
    assert colours["happy"] == class_colours(["happy", "sad"])["happy"]
    assert len(class_colours(map(str, range(40)))) == 40
