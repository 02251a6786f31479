"""Exact properties of the ±1 chain, from all of its 2^N states.

State number i has s_j = +1 where bit j of i is set.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.special import softmax

from mimo_gibbs.support.arrays import Floats

SMALLEST_GAP = 1e-12  # below this, an eigenvalue is mostly rounding error
_LANCZOS_VECTORS = 64


def state_costs(H: Floats, y: Floats) -> Floats:
    """‖y − H s‖² of every state."""
    half = H.shape[1] // 2
    low = y - _all_signs(half) @ H[:, :half].T
    high = _all_signs(H.shape[1] - half) @ H[:, half:].T
    costs = (high**2).sum(axis=1)[:, None] - 2 * high @ low.T + (low**2).sum(axis=1)
    return np.asarray(costs.ravel())


def _all_signs(n: int) -> Floats:
    return 2.0 * ((np.arange(2**n)[:, None] >> np.arange(n)) & 1) - 1


def stationary_law(costs: Floats, alpha: float) -> Floats:
    """Equation (11a), for every state."""
    return np.asarray(softmax((costs.min() - costs) / (2 * alpha**2)))


def spectral_gap(costs: Floats, alpha: float) -> float:
    """1 − λ₂ of one update of the random-site chain, or a bound on it below `SMALLEST_GAP`.

    The chain is reversible, so scaling by √π makes I − P symmetric, with √π as the vector of
    its zero eigenvalue. Lifting that one out of the way leaves the gap as the smallest.
    """
    laplacian = _symmetric_laplacian(costs / (2 * alpha**2))
    root = np.sqrt(stationary_law(costs, alpha))
    # A state that is rarely left bounds the gap, and spares a search among near-zero eigenvalues.
    bottleneck = 2 * laplacian.diagonal()[root**2 <= 0.5].min(initial=1.0)
    if bottleneck < SMALLEST_GAP:
        return float(bottleneck)
    if len(costs) <= _LANCZOS_VECTORS:
        return float(np.linalg.eigvalsh(laplacian.toarray())[1])
    # The tolerance is relative to the eigenvalue, so adding I makes it an absolute one.
    lifted = LinearOperator(
        laplacian.shape, lambda x: x + laplacian @ x + root * (root @ x), dtype=np.float64
    )
    start = np.sin(np.arange(1.0, len(costs) + 1) ** 2)  # fixed, and without any symmetry
    smallest = eigsh(lifted, 1, which="SA", v0=start, ncv=_LANCZOS_VECTORS, tol=1e-14)[0]
    return float(smallest[0] - 1)


def _symmetric_laplacian(energies: Floats) -> sparse.csr_array:
    states = np.arange(len(energies))
    n = len(energies).bit_length() - 1
    neighbours = states[:, None] ^ (1 << np.arange(n))
    log_moves = -np.logaddexp(0, energies[neighbours] - energies[:, None])  # equation (4)
    log_returns = log_moves[neighbours, np.arange(n)]
    leaving = np.exp(log_moves).sum(axis=1)
    entries = np.column_stack([leaving, -np.exp((log_moves + log_returns) / 2)]) / n
    columns = np.column_stack([states, neighbours])
    return sparse.csr_array(
        (entries.ravel(), columns.ravel(), np.arange(len(states) + 1) * (n + 1))
    )
