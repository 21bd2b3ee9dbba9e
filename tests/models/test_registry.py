import subprocess
import sys

import pytest

from affectstream.errors import UserError
from affectstream.models.grids import paper_grid
from affectstream.models.registry import MODEL_NAMES, make_model
from tests.models.problems import two_sessions

WITHOUT_TORCH = """
import sys
from affectstream.models.grids import paper_grid
assert "sklearn" not in sys.modules

class NoTorch:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, NoTorch())
from affectstream.errors import UserError
from affectstream.models import DGCNN
from affectstream.models.registry import make_model
for attempt in (lambda: DGCNN().fit([[0], [1]], [0, 1]), lambda: make_model("gcnn")):
    try:
        attempt()
    except UserError as error:
        print(error)
"""


def test_names_are_matched_loosely():
    assert make_model("PCP-ER").hard is False
    assert make_model("pcper_Hard", alpha=2.0).get_params().items() >= {("hard", True), ("alpha", 2.0)}


def test_an_unknown_model_or_setting_lists_the_choices():
    with pytest.raises(UserError, match=r"'lda'.*jcsfe"):
        make_model("lda")
    with pytest.raises(UserError, match=r"'lambda_'.*alpha"):
        make_model("rsrrw", lambda_=1)


def test_without_torch_the_remedy_is_given():
    run = subprocess.run([sys.executable, "-c", WITHOUT_TORCH], capture_output=True, text=True, check=True)
    assert run.stdout.count('pip install ".[torch]"') == 2


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_setting_of_the_grid_fits(name):
    if name.endswith("gcnn"):
        pytest.importorskip("torch")
    X, y, _ = two_sessions(n=12)
    grid = paper_grid(name)
    assert grid[0] == {}
    for settings in grid:
        assert make_model(name, **{**settings, "max_iter": 1}).fit(X, y).transduction_.min() >= 0
