import copy
import threading

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from affectstream.errors import UserError
from affectstream.models import OnlineDecoder
from affectstream.models.registry import MODEL_NAMES
from tests.models.online.sessions import MIXED, accuracy, calibrated, decode, session

REFIT_EVERY, TAKES_EFFECT = 60, 5  # steps of 4 s
NAMES = [f"de/{band}/{channel}" for band in "abcde" for channel in ("F3", "F4", "O1", "O2")]
SMALL = {"features": len(NAMES), "effect": 1.5, "windows": 8}


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_decodes_another_day(name):
    if name.endswith("gcnn"):
        pytest.importorskip("torch")
    decoder = OnlineDecoder(model=name, feature_names=NAMES).calibrate(*session(**SMALL))
    today = session(MIXED, day=1, **SMALL)
    assert accuracy(decoder, today) > 0.7
    assert (decoder.refits, decoder.error) == (1, None)
    assert np.mean(decoder.revise(today.X, today.trials).argmax(axis=1) == today.y) > 0.9


def test_an_unknown_model_is_refused_at_once():
    with pytest.raises(UserError, match="no model called 'jscfe'"):
        OnlineDecoder(model="jscfe")


def test_a_background_refit_gives_the_same_results():
    X, _, trials = session(MIXED, day=1)
    waiting, threaded, frozen = (
        decode(calibrated(model="jcsfe", **options), X, trials)
        for options in ({}, {"background": True}, {"refit": False})
    )
    np.testing.assert_array_equal(waiting, threaded)
    first = REFIT_EVERY + TAKES_EFFECT
    np.testing.assert_array_equal(waiting[:first], frozen[:first])
    assert not np.allclose(waiting[first], frozen[first])


def test_steps_go_on_while_a_refit_runs_and_after_it_fails():
    release = threading.Event()

    class Failing(LogisticRegression):
        def fit(self, X, y):
            if hasattr(self, "coef_"):
                assert release.wait(60)
                raise MemoryError("no room")
            return super().fit(X, y)

    decoder, today = calibrated(model=Failing(), background=True), session(MIXED, day=1)
    decode(decoder, today.X[: REFIT_EVERY + TAKES_EFFECT - 1])
    assert decoder.error is None
    release.set()
    assert accuracy(decoder, today) > 0.8
    assert (decoder.refits, decoder.error) == (0, "MemoryError: no room")
    decoder.close()


def test_a_supervised_classifier_is_never_given_unlabelled_windows():
    given = LogisticRegression()
    decoder = calibrated(model=given)
    assert accuracy(decoder, session(MIXED, day=1)) > 0.8
    assert decoder.refits == 2
    assert not hasattr(given, "coef_")


def test_a_published_model_resumes_adapted():
    X, y, trials = session(MIXED, day=1)
    first, second = calibrated(model="jcsfe"), calibrated(model="jcsfe")
    decode(first, X[:96], trials[:96])
    second.set_state(first.get_state())
    assert second.refits == first.refits == 1
    assert np.mean(decode(second, X[96:], trials[96:]).argmax(axis=1) == y[96:]) > 0.9


@pytest.mark.parametrize("model", ["default", "jcsfe"])
def test_a_deep_copy_goes_on_by_itself_even_during_a_refit(model):
    X, decoder = session(MIXED, day=1).X, calibrated(model=model, background=True)
    decode(decoder, X[:62])
    twin = copy.deepcopy(decoder)
    np.testing.assert_array_equal(decode(twin, X[62:]), decode(decoder, X[62:]))
    assert twin.refits == decoder.refits > 0
