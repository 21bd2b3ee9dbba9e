"""What can be read from a fitted model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import SelectFromModel

from affectstream.errors import UserError
from affectstream.models import JCSFE, OGSSL, PCPER, RSRRW, by_band, by_channel, rank_features
from tests.models.problems import two_sessions


def test_importance_by_band_and_channel():
    names = ["de/alpha/FP1", "de/gamma/FP1", "de/gamma/A-1", "dasm/gamma/FP1-FP2"]
    importance = [0.1, 0.2, 0.3, 0.4]
    assert by_band(importance, names) == pytest.approx({"alpha": 0.1, "gamma": 0.9})
    assert by_channel(importance, names) == pytest.approx({"FP1": 0.5, "A-1": 0.3, "FP2": 0.2})


@pytest.mark.parametrize("names", [["de/alpha/FP1"], ["x0", "x1"]])
def test_names_that_do_not_fit_are_refused(names):
    with pytest.raises(UserError, match="name"):
        by_band([0.5, 0.5], names)


def test_features_are_selected_by_rank():
    X, y, _ = two_sessions()
    X = X[:, ::-1]
    assert set(rank_features(JCSFE().fit(X, y).feature_importances_)[:3]) == {7, 8, 9}
    selector = SelectFromModel(OGSSL(), max_features=3, threshold=0).fit(X, y)
    assert list(selector.get_support(indices=True)) == [7, 8, 9]


def test_jcsfe_finds_the_feature_of_each_class():
    patterns = JCSFE().fit(*two_sessions()[:2]).class_importances_
    assert list(patterns.argmax(axis=1)) == [0, 1, 2]
    assert_allclose(patterns.sum(axis=1), 1)


def test_rsrrw_flags_mislabelled_rows():
    X, y, _ = two_sessions()
    wrong = [4, 20, 33]
    y[wrong] = (y[wrong] + 1) % 3
    flags = RSRRW(keep=117 / 120).fit(X[::-1], y[::-1]).noisy_[::-1]
    assert list(np.flatnonzero(flags)) == wrong


def test_ogssl_joins_rows_of_one_class():
    X, y, truth = (values[::-1] for values in two_sessions())
    model = OGSSL().fit(X[1:], y[1:])
    graph = model.graph_.toarray()
    assert_allclose(graph.sum(axis=1), 1, atol=1e-5)
    assert graph[truth[1:, None] == truth[1:]].sum() > 0.95 * graph.sum()
    assert model.staged_transduction_.shape == (model.n_iter_, 119)
    assert_array_equal(model.staged_transduction_[-1], model.transduction_)


def test_ogssl_as_published_predicts_unseen_rows():
    X, y, truth = two_sessions(n=90)
    model = OGSSL(n_components=5, init="uniform", balance=False, max_iter=20).fit(X[:150], y[:150])
    assert model.score(X[150:], truth[150:]) >= 0.9


def test_pcper_doubts_rows_near_a_boundary():
    X, y, _ = two_sessions(n=200, signal=1.5)
    model = PCPER(locality=1.0).fit(X[:300], y[:300])
    for rows, consistent in ((X[200:300], model.consistent_[200:]), (X[300:], model.is_consistent(X[300:]))):
        confidence = model.predict_proba(rows).max(axis=1)
        assert 0.7 < consistent.mean() < 1
        assert confidence[~consistent].mean() < confidence[consistent].mean() - 0.1


def test_pcper_gives_an_outlier_no_membership():
    X, y, _ = two_sessions()
    usual, outlier = PCPER().fit(X, y).predict_membership([X[-1], 20 * X[-1]]).max(axis=1)
    assert usual > 0.3
    assert outlier < 0.01
