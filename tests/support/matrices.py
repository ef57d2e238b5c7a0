"""Symmetric test matrices, and the factorization of one in a call."""

import numpy as np
from scipy import sparse

from loqo_ampl.linalg import Factor, analyse


def entries(matrix):
    """The size, rows, columns and values of a symmetric matrix's lower triangle."""
    lower = sparse.coo_array(sparse.tril(sparse.coo_array(matrix)))
    return matrix.shape[0], lower.row.astype(np.int32), lower.col.astype(np.int32), lower.data.astype(float)


def analysed(matrix, **options):
    return analyse(*entries(matrix)[:3], **options)


def loaded(matrix, threads=None, poll=None, **options):
    factor = Factor(analysed(matrix, **options), threads, poll)
    factor.load(entries(matrix)[3])
    return factor


def solution(factor, rhs):
    out = np.empty(len(rhs))
    factor.solve(np.asarray(rhs, float), out)
    return out


def backward_error(matrix, x, rhs):
    scale = abs(matrix).sum(axis=1).max() * abs(x).max() + abs(rhs).max()
    return abs(matrix @ x - rhs).max() / scale


def scattered(random, rows, columns, density):
    return random.normal(size=(rows, columns)) * (random.random((rows, columns)) < density)


def quasidefinite(random, n, m, density):
    """n positive and m negative eigenvalues, and an L D L' in every order."""
    root, jacobian = scattered(random, n, n, density / 2), scattered(random, m, n, density)
    return np.block(
        [[root @ root.T + np.eye(n), jacobian.T], [jacobian, -np.diag(random.uniform(0.5, 2, m))]]
    )


def laplacian(side, dimensions):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    result = line
    for _ in range(dimensions - 1):
        result = sparse.kronsum(result, line)
    return sparse.csr_array(result)


def saddle(jacobian, primal=1.0, dual=1.0):
    """[[primal I, J'], [J, -dual I]]."""
    m, n = jacobian.shape
    jacobian = sparse.csr_array(jacobian)
    return sparse.block_array(
        [[primal * sparse.eye_array(n), jacobian.T], [jacobian, -dual * sparse.eye_array(m)]], format="csr"
    )
