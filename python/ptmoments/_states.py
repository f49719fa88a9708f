"""States, and the channels that they pass."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import ArrayState, Dims, QuantumObject, array_and_dims, is_array_state
from ._parameters import (
    ComplexParameter,
    Noisy,
    Parameter,
    chosen,
    complex_parameter,
    parameter,
    real,
    whole,
)
from ._watch import calling

if TYPE_CHECKING:
    import qutip

# The moments of a matrix of this many rows take about as long as starting a thread.
QUICK_LEVELS = 64
BALANCED = math.sqrt(2) / 2


def sized(name: str, items: Any, sizes: Sequence[int], shape: str) -> list[Any]:
    if not isinstance(items, Iterable) or len(listed := list(items)) not in sizes:
        raise _core.InputError(f"{name}: found {items!r}; write {shape}")
    return listed


def ladder(name: str, photons: Sequence[int]) -> list[int]:
    return [whole(name, one) for one in sized(name, photons, [2], "[photons on A, photons on B]")]


def fock_term(term: Sequence[Any]) -> _core.FockTerm:
    a, b, *parts = sized("terms", term, [3, 4], "each as (n_A, n_B, amplitude)")
    if len(parts) == 1:
        parts = [parts[0].real, parts[0].imag] if np.iscomplexobj(parts[0]) else [parts[0], 0]
    re, im = (parameter("terms", part) for part in parts)
    return _core.FockTerm(whole("terms", a), whole("terms", b), re, im)


def mode_sizes(side: Any) -> list[int]:
    if type(side) is int or not isinstance(side, Iterable):
        return [whole("dims", side)]
    return [whole("dims", size) for size in side]


class State:
    """The light that Alice and Bob share. It never changes; make one with the functions below.

    Every continuous parameter may be `Noisy`. docs/states.md has the conventions and ranges.
    """

    __slots__ = ("core", "notes", "quick")

    def __init__(self, core: _core.State, notes: Sequence[str] = (), quick: bool = False) -> None:
        self.core = core
        #: What was assumed, repaired or normalised when the state was made.
        self.notes: list[str] = [*notes, *core.notes()]
        self.quick = quick

    @staticmethod
    def noon(
        photons: int, alpha: Parameter = BALANCED, phase: Parameter = 0, *, g2: Parameter = 0
    ) -> State:
        """alpha |N,0> + sqrt(1 - alpha^2) exp(i phase) |0,N>. `g2` needs one photon."""
        arguments = _core.Noon(
            whole("photons", photons),
            parameter("alpha", alpha),
            parameter("phase", phase),
            parameter("g2", g2),
        )
        return State(_core.State.noon(arguments))

    @staticmethod
    def fock(terms: Iterable[Sequence[Any]]) -> State:
        """The normalised sum of terms (n_A, n_B, amplitude), or (n_A, n_B, re, im)."""
        return State(_core.State.fock([fock_term(term) for term in terms]))

    @staticmethod
    def cat(
        alpha: ComplexParameter,
        beta: ComplexParameter,
        dephasing: Parameter = 0,
        parity: str = "even",
    ) -> State:
        """|alpha, beta> +- |-alpha, -beta>, with its coherence reduced by 1 - dephasing."""
        arguments = _core.Cat(
            complex_parameter("alpha", alpha),
            complex_parameter("beta", beta),
            parameter("dephasing", dephasing),
            chosen("parity", parity, _core.Parity),
        )
        return State(_core.State.cat(arguments))

    @staticmethod
    def hhg(depletion: Parameter, modes: int, alpha: ComplexParameter = 0) -> State:
        """The driving field and one harmonic of high-harmonic generation."""
        arguments = _core.Hhg(
            parameter("depletion", depletion),
            whole("modes", modes),
            complex_parameter("alpha", alpha),
        )
        return State(_core.State.hhg(arguments))

    @staticmethod
    def squeezed_thermal(
        squeezing: Parameter,
        thermal: Parameter = 0,
        *,
        add: Sequence[int] = (0, 0),
        subtract: Sequence[int] = (0, 0),
    ) -> State:
        """Two-mode squeezing of thermal light; then photons are added, then subtracted."""
        arguments = _core.SqueezedThermal(
            parameter("squeezing", squeezing),
            parameter("thermal", thermal),
            ladder("add", add),
            ladder("subtract", subtract),
        )
        return State(_core.State.squeezed_thermal(arguments))

    @staticmethod
    def gaussian(
        covariance: Iterable[Iterable[Parameter]] = (),
        mean: Iterable[Parameter] = (0, 0, 0, 0),
        *,
        nu: Iterable[Parameter] = (),
        add: Sequence[int] = (0, 0),
        subtract: Sequence[int] = (0, 0),
        ordering: str = "xpxp",
        hbar: float | None = None,
    ) -> State:
        """In the order x_A, p_A, x_B, p_B; the vacuum's covariance is the identity.

        Strawberry Fields and The Walrus have `ordering="xxpp"` and `hbar=2`.
        """
        if hbar == 0:
            raise _core.InputError("hbar: found 0; use a positive number, or None")
        rows = [sized("covariance", row, [4], "4 rows of 4 numbers") for row in covariance]
        arguments = _core.GaussianState(
            [[parameter("covariance", entry) for entry in row] for row in rows],
            [parameter("nu", item) for item in nu],
            [parameter("mean", item) for item in sized("mean", mean, [4], "[x_A, p_A, x_B, p_B]")],
            ladder("add", add),
            ladder("subtract", subtract),
            chosen("ordering", ordering, _core.Ordering),
            0 if hbar is None else real("hbar", hbar),
        )
        return State(_core.State.gaussian(arguments))

    @staticmethod
    def hermite_gauss(sigma_plus: Parameter, sigma_minus: Parameter) -> State:
        """(x_A + x_B) times a Gaussian with these widths along x_A + x_B and x_A - x_B."""
        arguments = _core.HermiteGauss(
            parameter("sigma_plus", sigma_plus), parameter("sigma_minus", sigma_minus)
        )
        return State(_core.State.hermite_gauss(arguments))

    @staticmethod
    def mixture(components: Iterable[tuple[Parameter, StateLike]]) -> State:
        """Pairs of a weight and a state. The weights are normalised."""
        pairs = [(parameter("weight", weight), as_state(part)) for weight, part in components]
        mixed = _core.State.mixture([_core.MixtureComponent(w, part.core) for w, part in pairs])
        return State(mixed, [note for _, part in pairs for note in part.notes])

    @staticmethod
    def from_array(array: ArrayLike | QuantumObject, dims: Dims | None = None) -> State:
        """A ket or a density matrix, or a Qobj. Small flaws are repaired, and listed in `notes`.

        `dims` is [d_A, d_B], or the sizes of several modes a side, as [[2, 2], [3]].
        """
        notes: list[str] = []
        numbers, sides = array_and_dims(array, dims, notes.append)
        if type(sides) is not list or len(sides) != 2:
            sides = sized("dims", sides, [2], "[d_A, d_B], or the modes of each, as [[2, 2], [3]]")
        a, b = mode_sizes(sides[0]), mode_sizes(sides[1])
        return State(_core.State.from_array(numbers, a, b), notes, math.prod(a + b) <= QUICK_LEVELS)

    from_ket = from_array
    from_density_matrix = from_array


StateLike: TypeAlias = State | ArrayState


def as_state(state: StateLike, dims: Dims | None = None) -> State:
    if is_array_state(state):
        return State.from_array(state, dims)  # type: ignore[arg-type]
    if not isinstance(state, State):
        raise TypeError(f"a state is a State, an array or a Qobj, not {type(state).__name__}")
    if dims is not None:
        raise _core.InputError("dims goes with an array or a Qobj; a State has its own")
    return state


def given_sides(
    name: str, both: Parameter | None, a: Parameter | None, b: Parameter | None
) -> list[_core.Noisy | None]:
    """Alice's and Bob's value of a keyword that is given for both, or for each."""
    if both is not None and a is not None and b is not None:
        raise _core.InputError(f"{name}: has no effect beside {name}_a and {name}_b; remove it")
    general = None if both is None else parameter(name, both)
    return [
        general if own is None else parameter(f"{name}_{side}", own)
        for side, own in (("a", a), ("b", b))
    ]


def or_default(sides: list[_core.Noisy | None], default: float) -> tuple[_core.Noisy, _core.Noisy]:
    a, b = (parameter("", default) if side is None else side for side in sides)
    return a, b


def behind(before: State, core: _core.State, quick: bool) -> State:
    after = State(core, quick=before.quick and quick)
    after.notes = before.notes
    return after


def lose(
    state: StateLike,
    tau: Parameter | None = None,
    *,
    tau_a: Parameter | None = None,
    tau_b: Parameter | None = None,
    db: Parameter | None = None,
    db_a: Parameter | None = None,
    db_b: Parameter | None = None,
    thermal: Parameter | None = None,
    thermal_a: Parameter | None = None,
    thermal_b: Parameter | None = None,
    dims: Dims | None = None,
) -> State:
    """The state behind the transmission `tau`, or a loss of `db` decibels.

    `thermal` is the mean photon number of the mode that the loss mixes in. With `_a` or `_b`, each
    keyword is for Alice or Bob alone.
    """
    taus, decibels = given_sides("tau", tau, tau_a, tau_b), given_sides("db", db, db_a, db_b)
    if any(None not in pair for pair in zip(taus, decibels, strict=True)):
        raise _core.InputError("db: a side's loss is given as tau too; remove one of them")
    photons = given_sides("thermal", thermal, thermal_a, thermal_b)
    loss = _core.Loss(*or_default(taus, 1), *or_default(photons, 0), decibels[0], decibels[1])
    noisy = any(isinstance(one, Noisy) for one in (tau, tau_a, tau_b, db, db_a, db_b))
    before = as_state(state, dims)
    return behind(before, _core.lose(before.core, loss), not noisy and photons == [None, None])


def diffuse_phase(
    state: StateLike,
    phase_sigma: Parameter | None = None,
    *,
    phase_sigma_a: Parameter | None = None,
    phase_sigma_b: Parameter | None = None,
    dims: Dims | None = None,
) -> State:
    """The state behind a normal random phase on each side, of this width in radians."""
    widths = or_default(given_sides("phase_sigma", phase_sigma, phase_sigma_a, phase_sigma_b), 0)
    before = as_state(state, dims)
    return behind(before, _core.diffuse_phase(before.core, _core.PhaseDiffusion(*widths)), False)


@overload
def density_matrix(
    state: StateLike, *, tolerance: float = ..., return_dims: Literal[False] = ...
) -> NDArray[np.complex128]: ...
@overload
def density_matrix(
    state: StateLike, *, tolerance: float = ..., return_dims: Literal[True]
) -> tuple[NDArray[np.complex128], list[list[int]]]: ...
def density_matrix(
    state: StateLike, *, tolerance: float = _core.default_tolerance, return_dims: bool = False
) -> NDArray[np.complex128] | tuple[NDArray[np.complex128], list[list[int]]]:
    """In the Fock basis, averaged over all noise, with cutoffs that drop less than `tolerance`.

    `return_dims` adds the sizes of Alice's and Bob's modes, which may differ.
    """
    with calling(None, False) as call:
        values, a, b = _core.density_matrix(
            call.watcher(), as_state(state).core, real("tolerance", tolerance)
        )
    matrix = values.reshape(math.prod(a + b), -1)
    return (matrix, [a, b]) if return_dims else matrix


def to_qobj(state: StateLike, *, tolerance: float = _core.default_tolerance) -> qutip.Qobj:
    """The density matrix for QuTiP, with a subsystem for each mode and Alice's first."""
    import qutip

    matrix, (a, b) = density_matrix(state, tolerance=tolerance, return_dims=True)
    return qutip.Qobj(matrix, dims=[a + b, a + b])
