import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from affectstream.errors import UserError
from affectstream.models import DGCNN, GCNN
from affectstream.models.electrodes import distance_adjacency, find_layout
from tests.models import literal
from tests.models.problems import two_sessions

torch = pytest.importorskip("torch")
network = pytest.importorskip("affectstream.models.solvers.network")

NAMES = [
    f"de/{band}/{channel}" for band in ("alpha", "beta") for channel in ("FP1", "FP2", "O1", "O2", "Ch9")
]


def test_the_network_filters_in_the_graph_spectrum():
    rng = np.random.RandomState(0)
    shapes = network.initial_weights(np.zeros((6, 6)), 5, 3, order=4, n_filters=7, rng=rng)
    weights = {name: rng.normal(size=value.shape) for name, value in shapes.items()}
    signals = rng.normal(size=(2, 6, 5))
    expected = [literal.graph_network(weights, x, offset=shapes["filter_bias"]) for x in signals]
    assert_allclose(network.logits(weights, signals), expected)


def test_only_dgcnn_moves_its_adjacency_and_both_descend():
    X, y, _ = two_sessions()
    fixed, learned = (model(feature_names=NAMES, max_iter=40).fit(X, y) for model in (GCNN, DGCNN))
    assert fixed.nodes_ == ("FP1", "FP2", "O1", "O2", "Ch9")
    assert_allclose(fixed.adjacency_, distance_adjacency(find_layout(10, NAMES).places), atol=1e-6)
    assert fixed.adjacency_[0, 1] > 0 == fixed.adjacency_[0, 2] == fixed.adjacency_[4].sum()
    assert np.abs(learned.adjacency_ - fixed.adjacency_).max() > 0.05
    assert_array_equal(learned.adjacency_, learned.adjacency_.T.clip(0))
    for model in (fixed, learned):
        assert np.mean(model.objective_[-5:]) < model.objective_[0] - 0.05


def test_fitting_neither_reads_nor_moves_the_global_seed():
    X, y, _ = two_sessions()
    results = []
    for seed in (1, 2):
        state = torch.manual_seed(seed).get_state()
        results.append(DGCNN(max_iter=5).fit(X, y).predict_proba(X))
        assert torch.equal(torch.get_rng_state(), state)
    assert_array_equal(*results)


def test_columns_find_their_nodes():
    layout = find_layout(310, None)
    assert layout.nodes[:2] == ("FP1", "FPZ")
    assert list(layout.signals(np.arange(310.0)[None])[0, 1]) == [1, 63, 125, 187, 249]
    assert distance_adjacency(layout.places).any(axis=1).all()
    mixed = find_layout(3, ["de/beta/FP1", "de/beta/FP2", "dasm/beta/FP1-FP2"])
    assert mixed.signals(np.array([[1.0, 2, 3]])).tolist() == [[[1, 0], [2, 0], [0, 3]]]


def test_the_names_must_match_the_columns():
    with pytest.raises(UserError, match="9 different names for 10 columns"):
        DGCNN(feature_names=NAMES[:9]).fit(*two_sessions()[:2])
