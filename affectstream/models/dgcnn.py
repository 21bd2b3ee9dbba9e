"""DGCNN and GCNN: graph convolution over the electrodes. torch is imported by `fit`, not before."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from affectstream.models.base import BELOW_ONE, COUNT, NON_NEGATIVE, POSITIVE, SHARED, Classifier
from affectstream.models.electrodes import distance_adjacency, find_layout
from affectstream.models.importance import shares
from affectstream.models.registry import require_torch
from affectstream.models.scaling import SPREAD

_FAINT_EDGE = 0.01  # an edge at zero gets no gradient through the ReLU, and could never be learned
_WARM_SHARE = 0.1  # of the steps, and of the learning rate


class DGCNN(Classifier):
    """A graph network that learns which electrodes to join. Rows with `y == -1` serve the scaling only.

    Parameters
    ----------
    alpha : float
        The squared penalty on the weights.
    order : int
        The number of Chebyshev terms, the paper's K.
    n_filters : int
        The outputs of the 1 × 1 convolution at each electrode.
    noise : float
        Gaussian noise added to the inputs in training, in standard deviations. The paper has 0.
    smoothing : float
        Label smoothing in the cross-entropy. The paper has 0.
    learning_rate, batch_size, max_iter : float, int, int
        Of Adam; `max_iter` counts batches.
    feature_names : sequence of str, optional
        `kind/band/channel` for each column. Without them the columns are taken as five bands, band-major,
        and 62 channels as SEED's cap.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    warm_start : bool
        Start a refit from the last solution.

    Attributes
    ----------
    adjacency_ : ndarray, shape (n_nodes, n_nodes)
        Symmetric and non-negative.
    nodes_ : list of str
        The channel, or pair of channels, of each of its rows.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> DGCNN().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **SHARED,
        "alpha": NON_NEGATIVE,
        "noise": NON_NEGATIVE,
        "smoothing": BELOW_ONE,
        "learning_rate": POSITIVE,
        **dict.fromkeys(("order", "n_filters", "batch_size", "max_iter"), COUNT),
        "feature_names": ["array-like", None],
        "random_state": ["random_state"],
    }
    _dynamic = True

    def __init__(
        self,
        alpha: float = 0.001,
        *,
        order: int = 2,
        n_filters: int = 8,
        noise: float = 1.2,
        smoothing: float = 0.6,
        learning_rate: float = 0.04,
        batch_size: int = 64,
        feature_names: Sequence[str] | None = None,
        scaling: str | None = "robust",
        per_session: bool = True,
        max_iter: int = 400,
        warm_start: bool = False,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.alpha = alpha
        self.order = order
        self.n_filters = n_filters
        self.noise = noise
        self.smoothing = smoothing
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.feature_names = feature_names
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state

    @property
    def feature_importances_(self) -> np.ndarray:
        """(n_features,) the mean size of the score's gradient on the labelled rows, summing to 1."""
        check_is_fitted(self)
        return shares(self._saliency[self._layout.node, self._layout.slot])

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        require_torch(type(self).__name__)
        from affectstream.models.solvers import network

        rng = check_random_state(self.random_state)
        layout = find_layout(X.shape[1], self.feature_names)
        signals, codes = layout.signals(X[: len(Y)] / SPREAD), Y.argmax(axis=1)
        adjacency = distance_adjacency(layout.places) + (_FAINT_EDGE if self._dynamic else 0)
        weights = network.initial_weights(
            adjacency, signals.shape[2], Y.shape[1], self.order, self.n_filters, rng
        )
        warm = warm and all(self._weights[name].shape == value.shape for name, value in weights.items())
        share = _WARM_SHARE if warm else 1
        self._weights: dict[str, np.ndarray]
        self._weights, self.objective_ = network.train(
            self._weights if warm else weights,
            signals,
            codes,
            dynamic=self._dynamic,
            alpha=self.alpha,
            noise=self.noise,
            smoothing=self.smoothing,
            learning_rate=share * self.learning_rate,
            batch_size=self.batch_size,
            n_steps=max(round(share * self.max_iter), 1),
            rng=rng,
        )
        self._layout, self.nodes_, self.n_iter_ = layout, layout.nodes, len(self.objective_)
        self._saliency = network.saliency(self._weights, signals, codes)
        self.adjacency_ = np.maximum(self._weights["adjacency"] + self._weights["adjacency"].T, 0) / 2
        np.fill_diagonal(self.adjacency_, 0)  # self-loops cancel in the Laplacian
        return self._scores(X)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        from affectstream.models.solvers import network

        return network.logits(self._weights, self._layout.signals(X / SPREAD))


class GCNN(DGCNN):
    """DGCNN with a fixed adjacency, from the distances between electrodes.

    Its parameters and attributes are those of `DGCNN`.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> GCNN().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    _dynamic = False
