"""The graph network of DGCNN and GCNN. This is the only module that imports torch.

Signals are (n, nodes, bands). Weights go in and out as NumPy arrays, and no global seed is touched.
"""

import numpy as np
import torch

_OPEN_BIAS = 4.0  # most ReLUs start open, so the network starts nearly linear, which carries across days

Weights = dict[str, np.ndarray]
_Tensors = dict[str, torch.Tensor]


def initial_weights(
    adjacency: np.ndarray,
    n_bands: int,
    n_classes: int,
    order: int,
    n_filters: int,
    rng: np.random.RandomState,
) -> Weights:
    return {
        "adjacency": adjacency,
        "filters": rng.normal(size=(order * n_bands, n_filters)) / np.sqrt(order * n_bands),
        "filter_bias": np.full(n_filters, _OPEN_BIAS),
        "output": np.zeros((len(adjacency) * n_filters, n_classes)),
        "output_bias": np.zeros(n_classes),
    }


def logits(weights: Weights, signals: np.ndarray) -> np.ndarray:
    """(n, n_classes)."""
    return _forward(_tensors(weights, torch.float64), torch.tensor(signals)).numpy()


def saliency(weights: Weights, signals: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """(nodes, bands) the mean absolute gradient of the true class's lead over the mean score."""
    inputs = torch.tensor(signals, dtype=torch.float32, requires_grad=True)
    scores = _forward(_tensors(weights, torch.float32), inputs)
    lead = scores[np.arange(len(codes)), codes] - scores.mean(dim=1)
    return torch.autograd.grad(lead.sum(), inputs)[0].abs().mean(dim=0).double().numpy()


def train(
    weights: Weights,
    signals: np.ndarray,
    codes: np.ndarray,
    *,
    dynamic: bool,
    alpha: float,
    noise: float,
    smoothing: float,
    learning_rate: float,
    batch_size: int,
    n_steps: int,
    rng: np.random.RandomState,
) -> tuple[Weights, list[float]]:
    """Descend cross-entropy + α|weights|² (equation 14). Returns the weights and each step's loss."""
    tensors = _tensors(weights, torch.float32)
    trained = [value.requires_grad_() for name, value in tensors.items() if dynamic or name != "adjacency"]
    moments = [(torch.zeros_like(value), torch.zeros_like(value)) for value in trained]
    inputs, targets = torch.tensor(signals, dtype=torch.float32), torch.tensor(codes, dtype=torch.long)
    generator = torch.Generator().manual_seed(int(rng.randint(2**31 - 1)))
    # The output layer sums over every node, so its steps must be smaller on a larger cap.
    rates = [learning_rate / (len(value) ** 0.5 if value is tensors["output"] else 1) for value in trained]

    losses = []
    chances = 1 / np.bincount(codes)[codes]  # every class is drawn equally often
    for step, rows in enumerate(rng.choice(len(codes), (n_steps, batch_size), p=chances / chances.sum()), 1):
        batch = inputs[rows]
        batch += noise * torch.randn(batch.shape, generator=generator)
        loss = torch.nn.functional.cross_entropy(
            _forward(tensors, batch), targets[rows], label_smoothing=smoothing
        )
        loss = loss + alpha * (tensors["filters"].square().sum() + tensors["output"].square().sum())
        gradients = torch.autograd.grad(loss, trained, materialize_grads=True)
        for value, gradient, moment, rate in zip(trained, gradients, moments, rates, strict=True):
            _adam(value.detach(), gradient, moment, rate * (1 - (step - 1) / n_steps), step)
        losses.append(loss.item())
    return {name: value.detach().double().numpy() for name, value in tensors.items()}, losses


def _forward(weights: _Tensors, signals: torch.Tensor) -> torch.Tensor:
    n, n_nodes, n_bands = signals.shape
    laplacian = _scaled_laplacian(weights["adjacency"])
    terms = [signals.transpose(1, 2)]  # nodes last: each Chebyshev term is then one matrix product
    while len(terms) < len(weights["filters"]) // n_bands:
        terms.append(terms[0] @ laplacian if len(terms) == 1 else 2 * terms[-1] @ laplacian - terms[-2])
    stacked = torch.cat(terms, dim=1).transpose(1, 2).reshape(n * n_nodes, -1)
    hidden = torch.relu(torch.addmm(weights["filter_bias"], stacked, weights["filters"]))
    # Taking the offset out again only moves the output bias, and makes the descent far better conditioned.
    return (hidden - _OPEN_BIAS).reshape(n, -1) @ weights["output"] + weights["output_bias"]


def _scaled_laplacian(adjacency: torch.Tensor) -> torch.Tensor:
    edges = torch.relu(adjacency + adjacency.T) / 2
    laplacian = torch.diag(edges.sum(dim=1)) - edges
    largest = torch.linalg.eigvalsh(laplacian)[-1].clamp(min=1e-6)
    return 2 * laplacian / largest - torch.eye(len(edges), dtype=edges.dtype)


def _adam(
    value: torch.Tensor,
    gradient: torch.Tensor,
    moment: tuple[torch.Tensor, torch.Tensor],
    rate: float,
    step: int,
) -> None:
    """torch.optim imports the compiler on first use, which would hold up a live session for seconds."""
    mean, square = moment[0].lerp_(gradient, 0.1), moment[1].lerp_(gradient.square(), 0.001)
    value.addcdiv_(mean, (square / (1 - 0.999**step)).sqrt_().add_(1e-8), value=-rate / (1 - 0.9**step))


def _tensors(weights: Weights, dtype: torch.dtype) -> _Tensors:
    return {name: torch.tensor(value, dtype=dtype) for name, value in weights.items()}
