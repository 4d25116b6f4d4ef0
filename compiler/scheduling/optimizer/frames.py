"""Which data qubits should rest in the frame where dephasing is the circuit's X, and which where it is Z.

Left alone, all dephasing falls on one basis. If each check has half of its qubits in either frame, each basis sees the
dephasing of half the code: a classical code of far greater distance and threshold. Compare Roffe et al.,
"Bias-tailored quantum LDPC codes". A choice is a sign for each data qubit: +1 for Z, and -1 for X.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....hardware.values import Floats
from ....ir import Circuit, Observable
from ....ir.operations.instructions import targets_of
from ..resting import FRAME_WITH_Z_AS
from ..visits import unshared
from . import tuning

Logicals = tuple[sparse.csr_array, sparse.csr_array]


def resting_frames(circuit: Circuit, logicals: Logicals | None) -> dict[int, str]:
    """The frame of each data qubit that is turned. `logicals` are a CSS code's light X and Z logical operators."""
    data = sorted(qubit for qubit, role in circuit.roles.items() if role == "data")
    checks = _signed_checks(unshared(circuit)[0], data)
    choices = [np.ones(len(data)), *_most_balanced(checks)]
    if logicals is None:
        signs = min(choices, key=lambda signs: (_imbalance(checks, signs), -signs.sum()))
    else:
        choices.append(-choices[0])
        if len(data) <= tuning.MOST_QUBITS_WITH_ALL_LOGICALS:
            choices = [_improved(signs, logicals) for signs in choices]
        signs = min(choices, key=lambda signs: (round(_union_bound(signs, logicals), 9), -signs.sum()))
    observed = {q for block in circuit.blocks for op in block if isinstance(op, Observable) for q in targets_of(op)}
    return {q: FRAME_WITH_Z_AS["X"] for q, sign in zip(data, signs, strict=True) if sign < 0 and q not in observed}


def _signed_checks(circuit: Circuit, data: list[int]) -> sparse.csr_array:
    """[ancilla, data qubit]: +1 where the cycle has a gate about the qubit's X, and -1 about its Z."""
    column = {qubit: place for place, qubit in enumerate(data)}
    signs: dict[tuple[int, int], int] = {}
    for gate in circuit.check_gates:
        for qubit, other in (gate.control, gate.target), (gate.target, gate.control):
            if qubit in column and other not in column:
                signs[other, column[qubit]] = {"X": 1, "Y": 0, "Z": -1}[gate.axis_on(qubit)]
    ancillas, columns = np.array(list(signs), dtype=np.int64).reshape(-1, 2).T
    rows = np.unique(ancillas, return_inverse=True)[1]
    return sparse.csr_array((list(signs.values()), (rows, columns)), shape=(len(signs), len(data)), dtype=np.float64)


def _imbalance(checks: sparse.csr_array, signs: Floats) -> int:
    return round(float(np.square(checks @ signs).sum()))


def _most_balanced(checks: sparse.csr_array) -> list[Floats]:
    """Perfect balance is a null vector, so each try smooths random numbers toward the least eigenvectors."""
    overlaps = sparse.csr_array(checks.T @ checks)
    if not overlaps.count_nonzero():
        return []
    rng, found = np.random.default_rng(0), []
    for softness in tuning.FRAME_SOFTNESSES:
        smoother = splu(sparse.csc_array(overlaps + softness * sparse.eye_array(overlaps.shape[0])))
        tries = rng.normal(size=(overlaps.shape[0], tuning.FRAME_TRIES))
        for _ in range(tuning.FRAME_SMOOTHINGS):
            tries = smoother.solve(tries)
            # Among several null vectors, clipping leads to one whose entries are all of one size.
            tries = np.clip(tries / np.abs(tries).mean(axis=0), -1, 1)
        found += [_levelled(overlaps, np.where(column < 0, -1.0, 1.0)) for column in tries.T]
    least = min(_imbalance(checks, signs) for signs in found)
    best = np.unique([signs for signs in found if _imbalance(checks, signs) == least], axis=0)
    unchecked = overlaps.diagonal() == 0
    return [np.where(unchecked, 1.0, side * signs) for signs in best for side in (1, -1)]


def _levelled(overlaps: sparse.csr_array, signs: Floats) -> Floats:
    """Turn one qubit at a time while that lowers the imbalance."""
    while (gains := signs * (overlaps @ signs) - overlaps.diagonal()).max() > 0:
        signs[gains.argmax()] *= -1
    return signs


def _union_bound(signs: Floats, logicals: Logicals) -> float:
    """The logarithm of the Bhattacharyya bound of both bases' light logicals together."""
    dephased, spared = np.log(4 * tuning.TELLING_PROBABILITY / np.array([1, tuning.NOISE_BIAS])) / 2
    x_logicals, z_logicals = logicals
    terms = x_logicals @ np.where(signs < 0, dephased, spared), z_logicals @ np.where(signs > 0, dephased, spared)
    return float(np.logaddexp.reduce(np.concatenate(terms)))


def _improved(signs: Floats, logicals: Logicals) -> Floats:
    """Turn one qubit at a time while that lowers the bound."""
    while True:
        best = min(signs * (1 - 2 * np.eye(len(signs))), key=lambda other: _union_bound(other, logicals))
        if _union_bound(best, logicals) > _union_bound(signs, logicals) - 1e-9:
            return signs
        signs = best
