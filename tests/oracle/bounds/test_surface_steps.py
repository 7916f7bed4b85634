"""The steps that bound what a surface can do, against a list of every surface."""

import itertools

import numpy as np
import pytest
from systems import gaussian

from irs_env._system import Codebook
from oracle._instance.surfaces import reflected, surfaces_of
from oracle._instance.tight.lengths import greatest_power
from oracle._instance.tight.volumes import Stack, log_volumes, pooled_areas

ELEMENTS = 5
CODEBOOKS = {
    "one bit": Codebook(2),
    "two bits": Codebook(4),
    "lossy": Codebook(4, 0.2, 1.35, 1.6),
    "lossy bit": Codebook(2, 0.5, 0.3, 1.6),
    "turned line": Codebook(2, table=(0.6j, -0.9j)),
    "uneven": Codebook(3, table=(0.56, 0.55j, -0.8 - 0.3j)),
    "nearly dark": Codebook(2, table=(1e-3, 0.7j)),
}
each_codebook = pytest.mark.parametrize("codebook", CODEBOOKS.values(), ids=CODEBOOKS)


def listed(codebook, most_families=300):
    """The families, every surface, and which families hold each."""
    families = surfaces_of(codebook, ELEMENTS).merged(most_families)
    theta = np.array(list(itertools.product(np.r_[0, codebook.values], repeat=ELEMENTS)))
    norms = (abs(theta) ** 2).sum(axis=1)[:, None]
    holds = (families.low <= norms * (1 + 1e-12)) & (norms <= families.high * (1 + 1e-12))
    return families, theta, holds & (np.count_nonzero(theta, axis=1)[:, None] <= families.counts)


def greatest_share(values, bounds, holds):
    """Of a bound, over the surfaces that reflect."""
    surface, family = np.nonzero(holds[1:])
    return (values[1:][surface] / bounds[family]).max()


def planted(rng, codebook, *shape, clutter):
    """A cascade that one strong surface turns into one channel with orthonormal rows, plus some clutter."""
    strong = codebook.values[abs(codebook.values).argmax()]
    rows, columns = shape
    channel = np.linalg.qr(gaussian(rng, columns, columns))[0][:rows]
    return np.full((ELEMENTS, 1, 1), strong) * channel + clutter * gaussian(rng, ELEMENTS, *shape)


def channels(stack, theta):
    return stack.direct + np.einsum("sn,nrm->srm", theta.conj(), stack.cascade)


@each_codebook
@pytest.mark.parametrize("most_families", [4, 300])
def test_every_surface_is_in_a_family(codebook, most_families):
    families, _, holds = listed(codebook, most_families)
    assert holds.any(axis=1).all() and len(families.counts) <= most_families


@each_codebook
def test_no_surface_makes_a_channel_longer_than_its_bounds(codebook):
    rng = np.random.default_rng(0)
    families, theta, holds = listed(codebook)
    shares = []
    for clutter, direct in itertools.product([0.02, 0.3, 10], [0, 0.3, 3, 30]):
        stack = Stack(direct * gaussian(rng, 1, 3), planted(rng, codebook, 1, 3, clutter=clutter))
        powers = (abs(channels(stack, theta)) ** 2).sum(axis=(1, 2))
        bounds = greatest_power(stack.direct[0], stack.cascade[:, 0], families)
        plain = (np.linalg.norm(stack.direct) + reflected(stack.cascade[:, 0], families)) ** 2
        shares.append([greatest_share(powers, each, holds) for each in (bounds, plain)])
    assert np.max(shares) <= 1 + 1e-12
    # Both are nearly reached without a direct path. With a strong one, the tight bound still is.
    assert np.min(shares[0]) > 0.99 and shares[3][0] > 0.98


@each_codebook
def test_no_surface_spans_more_volume_than_its_bound(codebook):
    rng = np.random.default_rng(1)
    families, theta, holds = listed(codebook)
    shares = []
    for (users, antennas), clutter, direct in [((3, 3), 0.01, 0), ((2, 4), 0.01, 0.01), ((3, 3), 1, 1), ((2, 3), 3, 0)]:
        stack = Stack(direct * gaussian(rng, users, antennas), planted(rng, codebook, users, antennas, clutter=clutter))
        # Only a fitted view can undo this.
        stack = stack.viewed(np.diag(2.0 ** np.arange(users)), np.eye(antennas))
        volumes = (np.linalg.svd(channels(stack, theta), compute_uv=False) ** 2).cumprod(axis=1)
        bounds = np.exp(log_volumes(stack, families, 9))
        shares.append([greatest_share(volumes[:, j], bounds[:, j], holds) for j in range(users)])
        assert volumes[0] == pytest.approx(bounds[0])
    assert max(map(max, shares)) <= 1 + 1e-9
    assert min(shares[0][-1], shares[1][-1]) > 0.95


@each_codebook
def test_no_surface_spans_more_area_with_the_eavesdroppers_than_its_bound(codebook):
    rng = np.random.default_rng(2)
    families, theta, holds = listed(codebook)
    shares = []
    for clutter, direct in [(0.01, 0), (0.3, 0.3), (3, 1)]:
        stack = Stack(direct * gaussian(rng, 3, 3), planted(rng, codebook, 3, 3, clutter=clutter))
        h = channels(stack.viewed(np.diag([1, 3, 2]), np.eye(3)), theta)
        areas = np.array([np.linalg.det(h[:, [0, e]] @ h[:, [0, e]].conj().mT).real for e in (1, 2)]).T
        weights, bounds = pooled_areas(
            stack.viewed(np.diag([1, 3, 2]), np.eye(3)), families, np.ones((len(families.counts), 2))
        )
        shares.append((areas @ weights.T / np.maximum(bounds, 1e-300))[holds].max())
    assert max(shares) <= 1 + 1e-9 and shares[0] > 0.95
