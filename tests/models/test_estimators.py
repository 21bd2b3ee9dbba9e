"""What every estimator promises."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import check_estimator

from affectstream.errors import UserError
from affectstream.models import JCSFE
from affectstream.models.registry import MODEL_NAMES, make_model
from affectstream.models.scaling import SCALINGS
from tests.models.problems import two_sessions


@pytest.fixture(params=MODEL_NAMES)
def model(request):
    if request.param.endswith("gcnn"):
        pytest.importorskip("torch")
        return make_model(request.param, max_iter=25)
    return make_model(request.param)


def test_scikit_learn_checks(model):
    check_estimator(model, on_skip=None)


def test_labels_a_shifted_session_and_its_unseen_rows(model):
    X, y, truth = two_sessions(n=90, shift=10)
    model.fit(X[:150], y[:150])
    assert_array_equal(model.transduction_[:90], y[:90])
    assert np.mean(model.transduction_[90:] == truth[90:150]) > 0.9
    assert model.score(X[150:], truth[150:]) >= 0.9
    assert set(np.argsort(model.feature_importances_)[-3:]) == {0, 1, 2}
    assert model.feature_importances_.sum() == pytest.approx(1)


def test_unlabelled_rows_may_stand_anywhere(model):
    X, y, _ = two_sessions(signal=2)
    expected = model.fit(X, y).label_distributions_
    mixed = np.arange(120).reshape(2, 60)[::-1].T.ravel()
    assert_allclose(model.fit(X[mixed], y[mixed]).label_distributions_, expected[mixed], atol=1e-6)


def test_scaling_each_session_first_changes_nothing(model):
    X, y, _ = two_sessions(shift=5, signal=2)
    scaled = np.vstack([(part - part.mean(axis=0)) / np.ptp(part, axis=0) for part in np.split(X, 2)])
    assert_allclose(
        model.fit(X, y).label_distributions_, model.fit(scaled, y).label_distributions_, atol=1e-3
    )


def test_a_warm_refit_is_shorter_and_takes_other_rows(model):
    X, y, truth = two_sessions(n=90)
    cold = model.set_params(warm_start=True).fit(X, y).n_iter_
    assert model.fit(X, y).n_iter_ < cold or cold == 2  # two is the fewest that can show convergence
    assert model.fit(X[:140], y[:140]).score(X[140:], truth[140:]) >= 0.9


def test_a_warm_refit_starts_afresh_on_another_problem(model):
    model.set_params(warm_start=True).fit(*two_sessions()[:2])
    for X, y, truth in (two_sessions(c=4), two_sessions(c=4, d=7)):
        assert np.mean(model.fit(X, y).transduction_ == truth) > 0.9


@pytest.mark.filterwarnings("error")
def test_flat_features_and_repeated_rows_are_harmless(model):
    X, y, truth = two_sessions()
    X[:, 5], X[60:, 6], X[3:30:3] = 0.1, 7.0, X[0]
    assert np.mean(model.fit(X, y).transduction_ == truth) > 0.9
    assert_allclose(model.fit(np.ones_like(X), y).predict_proba(X).sum(axis=1), 1)


def test_two_labels_a_class_are_enough(model):
    X, _, truth = two_sessions(signal=6)
    model.fit(X, np.where(np.arange(120) < 6, truth, -1))
    assert np.mean(model.transduction_ == truth) > 0.85


@pytest.mark.parametrize("scaling", SCALINGS)
def test_per_session_can_be_turned_off(scaling):
    X, _, truth = two_sessions(n=150, signal=6)
    rows = np.r_[:150, 150:300:3]  # the second session holds one class only
    y = np.where(rows < 150, truth[rows], -1)
    assert np.all(JCSFE(scaling=scaling, per_session=False).fit(X[rows], y).transduction_[150:] == 0)
    assert np.mean(JCSFE(scaling=scaling).fit(X[rows], y).transduction_[150:] == 0) < 0.9


@pytest.mark.parametrize("container", [list, np.array, lambda y: np.array(y, dtype=object)])
def test_text_labels_beside_minus_one(container):
    X, y, _ = two_sessions()
    model = JCSFE().fit(X, container([["sad", "fear", "happy", -1][code] for code in y]))
    assert list(model.classes_) == ["fear", "happy", "sad"]
    assert list(model.transduction_[-3:]) == ["sad", "fear", "happy"]


def test_plus_and_minus_one_alone_are_two_classes():
    X, _, truth = two_sessions(c=2)
    assert list(JCSFE().fit(X, 2 * truth - 1).classes_) == [-1, 1]


@pytest.mark.parametrize("labels", [[-1, -1], [0, -1], [1, 1]])
def test_fewer_than_two_labelled_classes_are_refused(labels):
    model = JCSFE()
    with pytest.raises(UserError, match="at least two"):
        model.fit(np.eye(4), labels * 2)
    with pytest.raises(NotFittedError):
        model.predict(np.eye(4))


def test_a_bad_setting_is_named():
    with pytest.raises(ValueError, match="sharpness"):
        JCSFE(sharpness=1).fit(*two_sessions()[:2])
