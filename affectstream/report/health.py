"""How good the signal and the timing were."""

from dataclasses import dataclass

import numpy as np

from affectstream.clips.windows import WindowTable
from affectstream.features.quality import ADVICE, Fault
from affectstream.session.reading import Session

_NOTABLE = 0.02  # share of the windows; a rarer fault is a passing artefact


@dataclass(frozen=True)
class FaultRow:
    name: str
    advice: str
    channels: dict[str, float]  # share of the windows, the worst channel first


def fault_rows(windows: WindowTable) -> list[FaultRow]:
    rows = []
    for fault in Fault:
        shares = np.count_nonzero(windows.faults & fault.value, axis=0) / max(len(windows), 1)
        worst_first = np.argsort(-shares, kind="stable")
        if channels := {windows.channels[i]: float(shares[i]) for i in worst_first if shares[i] >= _NOTABLE}:
            rows.append(FaultRow(str(fault.name).lower(), ADVICE[fault], channels))
    return rows


def latencies(session: Session) -> dict[str, float]:
    """Milliseconds by statistic; empty if no readout was timed."""
    measured = [readout.latency for readout in session.readouts if readout.latency is not None]
    if not measured:
        return {}
    names = ("median", "95th percentile", "99th percentile", "longest")
    return dict(zip(names, (1e3 * np.percentile(measured, [50, 95, 99, 100])).tolist(), strict=True))
