"""Spectral moments under a tabulated cross-spectrum, with their exact derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from tmdctl.errors import ModelError
from tmdctl.numerics.plant import Array, Plant, is_stepped
from tmdctl.numerics.poles import require_stable
from tmdctl.numerics.quadrature import KRONROD, KRONROD_ERROR, gauss, graded, kronrod
from tmdctl.numerics.resolvent import Resolvent, chunks

_TOLERANCE = 2e-4  # on a variance, for the 7-point rule; the 15-point result is far closer
_DOUBTFUL, _CANCELLED = 2, 1e-10  # from that refinement on, so small a share of its terms' sum counts as rounding
_ROUGH_SPLINE = 0.03
_MOST_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class Density:
    """A one-sided cross-spectral matrix per Hz, smooth between its ``edges`` and zero outside them."""

    within: Callable[[Array], Array]
    edges: Array
    driven: Array | None = None
    """Which inputs ``within`` gives, where the others have nothing."""

    def __call__(self, f: Array) -> Array:
        clipped = np.clip(f, self.edges[0], self.edges[-1])
        return self._on_all_inputs(self.within(clipped) * (clipped == f)[:, None, None])

    def stretched(self, along: float, up: float) -> "Density":
        """With its frequencies and its values multiplied by those factors."""
        return Density(lambda f: up * self.within(f / along), along * self.edges, self.driven)

    @cached_property
    def covariance(self) -> Array:
        f, weights = gauss(self.edges, 8)
        return self._on_all_inputs(np.tensordot(weights, self.within(f), 1).real)

    def moments(self, plant: Plant, orders: Sequence[int]) -> Array:
        return moments(plant, self, orders)

    def sampling_variance(self, plant: Plant) -> Array:
        """Of each output's variance. A spectrum that is given has none, unlike one that is measured."""
        return np.zeros(len(plant.C))

    def _on_all_inputs(self, matrices: Array) -> Array:
        if self.driven is None:
            return matrices
        whole = np.zeros((*matrices.shape[:-2], len(self.driven), len(self.driven)), matrices.dtype)
        kept = np.flatnonzero(self.driven)
        whole[..., kept[:, None], kept] = matrices
        return whole


@lru_cache(maxsize=128)
def added(first: Density, second: Density) -> Density:
    """Of independent sources on the same inputs, which can then be integrated in one pass."""
    return Density(lambda f: first(f) + second(f), np.union1d(first.edges, second.edges))


def interpolated(grid: Array, S: Array, f: Array) -> Array:
    """A cross-spectrum that is linear between the points of a grid."""
    below = np.clip(np.searchsorted(grid, f) - 1, 0, len(grid) - 2)
    share = ((f - grid[below]) / (grid[below + 1] - grid[below]))[:, None, None]
    return np.asarray((1 - share) * S[below] + share * S[below + 1])


def tabulate(
    exact: Callable[[Array], Array], low: float, high: float, *, knee: float, step: float, decay: float
) -> Density:
    """A spline through a costly spectrum, on a grid that is even below ``knee`` and logarithmic above.

    ``step`` is the spacing of the logarithm, which is halved where that is too rough.
    A roll-off of ``f**-decay`` is taken out beforehand.
    """
    ends = np.log1p(np.array([low, high]) / knee)
    x = np.linspace(ends[0], ends[1], max(9, int(np.ceil((ends[1] - ends[0]) / step)) + 1))

    def flattened(x: Array) -> Array:
        return np.asarray(exact(knee * np.expm1(x)) * np.exp(decay * x)[:, None, None])

    values = flattened(x)
    for _ in range(_MOST_HALVINGS):
        if _is_resolved(x, values):
            break
        middles = (x[1:] + x[:-1]) / 2
        between = np.arange(1, len(x))
        x, values = np.insert(x, between, middles), np.insert(values, between, flattened(middles), axis=0)
    f = knee * np.expm1(x)
    driven = np.asarray(values.any(axis=(0, 1)) | (not values.any()))
    spline = make_interp_spline(x, values[:, driven][..., driven], k=5)
    basis, coefficients = BSpline(spline.t, np.eye(len(x)), 5), spline.c.reshape(len(x), -1)

    def within(f: Array) -> Array:
        """As a matrix product over the knots that matter, which is far faster than the spline for many inputs."""
        x = np.log1p(f / knee)
        weights = basis(x) * np.exp(-decay * x)[:, None]
        used = weights.any(axis=0)
        return np.asarray(weights[:, used] @ coefficients[used]).reshape(len(f), *spline.c.shape[1:])

    return Density(within, np.array([low, *f[5:-2:5], high]), driven)


def _is_resolved(x: Array, values: Array) -> bool:
    """Whether every other point foretells the rest. The whole spline is then some 30 times closer."""
    if len(x) < 12:
        return False
    power = np.einsum("fii->fi", values).real
    inner = slice(1, -1, 2)
    miss = np.abs(make_interp_spline(x[::2], power[::2], k=5)(x[inner]) - power[inner])
    return bool((miss <= _ROUGH_SPLINE * (power[inner] + 0.02 * power.max(axis=0))).all())


def moments(plant: Plant, density: Density, orders: Sequence[int]) -> Array:
    """The integral of ``f**order`` times each output's spectrum, indexed by order and output.

    Raises
    ------
    UnstableError
        If a pole is not strictly in the left half plane: the integral would be finite, and wrong.
    """
    noise = 1e-26 * _reach(plant.nominal(), density)
    if density.driven is not None:
        plant = plant.columns(density.driven)
    base = plant.nominal()
    resolvent = resolvent_of(base.A)
    require_stable(resolvent.poles)
    edges = graded(density.edges, resolvent.poles)
    for refinement in range(12):
        f, half = kronrod(edges)
        powers = f ** np.array(orders)[:, None]
        weights = powers * (half[:, None] * KRONROD).ravel()
        spectra, changes = _integrand(plant, base, resolvent, density, f, weights)
        values: Array = np.maximum(weights @ spectra, 0.0)
        panels = (powers[..., None] * spectra).reshape(len(orders), len(half), len(KRONROD), -1)
        errors = np.abs(KRONROD_ERROR @ panels) * half[:, None]
        # An output that nothing drives is rounding noise, which no grid resolves.
        allowed = _TOLERANCE * values + noise
        if refinement >= _DOUBTFUL:
            allowed += _CANCELLED * weights @ _uncancelled(resolvent.response(base, 2j * np.pi * f), density.within(f))
        if (errors.sum(axis=1) <= allowed).all():
            return values + 1j * changes if is_stepped(plant.A) else values
        coarse = (errors > allowed[:, None] / len(half)).any(axis=(0, 2))
        edges = np.union1d(edges, edges[:-1][coarse] + half[coarse])
    raise ModelError("The response spectrum cannot be integrated to 0.1 %. Smooth the load's spectrum.")


def resolvent_of(A: Array) -> Resolvent:
    """Several metrics of one system ask for the same one in turn."""
    return _resolvent(A.tobytes(), len(A))


@lru_cache(maxsize=32)
def _resolvent(A: bytes, size: int) -> Resolvent:
    return Resolvent(np.frombuffer(A).reshape(size, size))


def _uncancelled(G: Array, S: Array) -> Array:
    """Each output's spectrum if the inputs were independent."""
    return np.asarray(np.einsum("fki,fii->fk", np.abs(G) ** 2, S).real)


def _reach(plant: Plant, density: Density) -> Array:
    """A rough size of each output's variance, were there no cancellation."""
    drive = np.abs(plant.B) @ np.sqrt(np.abs(np.diag(density.covariance)))
    return np.asarray((np.abs(plant.C).sum(axis=1) * drive.max()) ** 2)


def _integrand(
    plant: Plant, base: Plant, resolvent: Resolvent, density: Density, f: Array, weights: Array
) -> tuple[Array, Array]:
    """Each output's spectrum at ``f``, and the steps of its weighted sums."""
    B, C = resolvent.into @ base.B, base.C @ resolvent.out_of
    (n, inputs), outputs = B.shape, len(C)
    spectra = np.empty((len(f), outputs))
    with_steps = is_stepped(plant.A)
    sums = [
        np.zeros((len(weights), outputs, *shape), complex)
        for shape in ((n, n), (n, inputs), (n,), (inputs,))[: 4 * with_steps]
    ]
    for part in chunks(len(f), max(n * outputs, inputs**2) // 4):
        s = 2j * np.pi * f[part]
        observed = resolvent.solve(s, C, left=True)
        G = (observed.reshape(-1, n) @ B).reshape(-1, outputs, inputs) + base.D
        drive = applied(density.within(f[part]), G.conj())
        spectra[part] = np.einsum("fki,fki->fk", G, drive).real
        if not with_steps:
            continue
        # dG = dC R B + C R dA R B + C R dB + dD, with R the resolvent, summed against S G^H.
        state = resolvent.solve(s, (drive.reshape(-1, inputs) @ B.T).reshape(-1, outputs, n))
        for order, w in enumerate(weights[:, part]):
            adjoint = (observed * w[:, None, None]).transpose(1, 2, 0)
            for total, other in zip(sums[:2], (state, drive), strict=True):
                total[order] += adjoint @ other.transpose(1, 0, 2)
            for total, other in zip(sums[2:], (state, drive), strict=True):
                total[order] += np.tensordot(w, other, 1)
    if not with_steps:
        return spectra, np.zeros(0)
    into, out_of = resolvent.into.T, resolvent.out_of.T
    on_A, on_B = (into @ sums[0] @ out_of).real, (into @ sums[1]).real
    changes = np.tensordot(plant.A.imag, on_A, ((1, 2), (2, 3))) + np.tensordot(plant.B.imag, on_B, ((1, 2), (2, 3)))
    changes += np.einsum("pki,oki->pok", plant.C.imag, (sums[2] @ out_of).real)
    return spectra, 2 * (changes + np.einsum("pki,oki->pok", plant.D.imag, sums[3].real))


def applied(S: Array, vectors: Array) -> Array:
    """``S v`` for each frequency and each row ``v``, without making a real ``S`` complex."""
    if np.iscomplexobj(S):
        return np.asarray(vectors @ S.mT)
    pairs = np.ascontiguousarray(vectors.mT).view(float)
    return np.asarray((S @ pairs).view(complex).mT)


def output_spectra(G: Array, S: Array) -> Array:
    """The diagonal of ``G S G^H``, indexed by frequency and output."""
    return np.asarray(np.maximum(np.einsum("fki,fki->fk", G, applied(S, G.conj())).real, 0.0))
