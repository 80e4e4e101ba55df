import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sae_core.common.notices import InputError
from sae_core.models.common import sparse as elimination
from sae_core.models.common.sparse import SparsePattern, factorise


def grid(side):
    path = sparse.eye_array(side, k=1)
    return sparse.kronsum(path, path)


def bordered(links, columns):
    """With rows that touch every other, as a regression's coefficients do."""
    return sparse.block_array([[links, np.ones((links.shape[0], columns))], [None, sparse.eye_array(columns)]])


SHAPES = {
    "one row": sparse.eye_array(1),
    "diagonal": sparse.eye_array(200),
    "chain": sparse.eye_array(300, k=1),
    "grid": grid(20),
    "pieces and islands": sparse.block_diag([grid(12), sparse.eye_array(70), grid(9)]),
    "star": bordered(sparse.eye_array(300), 1),
    "grid with full rows": bordered(grid(16), 3),
    "full": sparse.csr_array(np.ones((120, 120))),
    "random": sparse.random_array((300, 300), density=0.01, rng=0),
}


def positive_definite(links, seed=0):
    rng, links = np.random.default_rng(seed), sparse.csr_array(sparse.triu(links, 1), dtype=float)
    links.data = rng.normal(size=links.nnz)
    shuffle = rng.permutation(links.shape[0])
    links = (links + links.T)[shuffle][:, shuffle]
    return links + sparse.diags_array(abs(links).sum(axis=1) + 0.1)


@pytest.mark.parametrize("shape", SHAPES)
def test_against_dense_algebra(shape):
    matrix = positive_definite(SHAPES[shape])
    factor, inverse, identity = factorise(matrix), np.linalg.inv(matrix.toarray()), np.eye(matrix.shape[0])
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])
    assert_allclose(factor.solve(identity), inverse, atol=1e-12)
    assert_allclose(factor.solve(identity[0]), inverse[0], atol=1e-12)
    assert_allclose(factor.inverse_diagonal(), np.diag(inverse))
    assert_allclose(factor.inverse_at(*matrix.nonzero()), inverse[matrix.nonzero()], atol=1e-12)
    root = factor.draws(identity)
    assert_allclose(root @ root.T, inverse, atol=1e-12)


def test_a_pattern_serves_matrices_with_fewer_entries_and_in_any_units():
    matrix = positive_definite(grid(20))
    pattern, units = SparsePattern(matrix), 10 ** np.random.default_rng(1).uniform(-8, 8, 400)
    assert 1 < len(pattern.blocks) < 40
    assert_allclose(pattern.factorise(sparse.diags_array(units)).inverse_diagonal(), 1 / units)
    scaled = pattern.factorise(matrix * units * units[:, None])
    assert_allclose(scaled.inverse_diagonal() * units**2, pattern.factorise(matrix).inverse_diagonal())


def test_refusals(monkeypatch):
    matrix = positive_definite(grid(20))
    with pytest.raises(np.linalg.LinAlgError):
        factorise(-matrix)
    with pytest.raises(ValueError, match="outside the pattern"):
        factorise(matrix).inverse_at(np.zeros(400, dtype=int), np.arange(400))
    monkeypatch.setattr(elimination, "MOST_FACTOR_ENTRIES", 1000)
    with pytest.raises(InputError, match="too many neighbours"):
        factorise(matrix)
