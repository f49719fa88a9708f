import os
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | os.PathLike[str]
_Table: TypeAlias = tuple[dict[str, Any], str]

version: str
five_sigma_level: float
default_tolerance: float

class InputError(ValueError): ...
class TooLarge(InputError): ...

class Watcher:
    def __init__(
        self, threads: int, on_progress: Callable[[str], None], on_note: Callable[[str], None], /
    ) -> None: ...

class Per(Enum):
    copy = 0
    run = 1
    repetition = 2
    time = 3

class Bounds(Enum):
    clip = 0
    truncate = 1

class Parity(Enum):
    even = 0
    odd = 1

class Ordering(Enum):
    xpxp = 0
    xxpp = 1

class Ports(Enum):
    from_second = 0
    all = 1

class Side(Enum):
    a = 0
    b = 1

class Method(Enum):
    auto = 0
    direct = 1
    table = 2
    multinomial = 3
    counts = 4

class Noise:
    def __init__(
        self,
        sigma: float,
        relative: float,
        per: Per,
        bounds: Bounds,
        group: str,
        correlation: float,
        /,
    ) -> None: ...

class Noisy:
    def __init__(self, value: float, noise: Noise, /) -> None: ...

class NoisyComplex:
    def __init__(self, value: Noisy | complex, noise: Noise = ..., /) -> None: ...

class Loss:
    def __init__(
        self,
        tau_a: Noisy,
        tau_b: Noisy,
        thermal_a: Noisy,
        thermal_b: Noisy,
        db_a: Noisy | None,
        db_b: Noisy | None,
        /,
    ) -> None: ...

class PhaseDiffusion:
    def __init__(self, sigma_a: Noisy, sigma_b: Noisy, /) -> None: ...

class ElementErrors:
    def __init__(self, splitter_error: Noisy, phase_error: Noisy, /) -> None: ...

class Circuit:
    def __init__(
        self,
        visibility: Noisy,
        splitter_error: Noisy,
        phase_error: Noisy,
        visibilities: Sequence[Noisy],
        overlaps: Array,
        /,
    ) -> None: ...

class Detector:
    def __init__(
        self, efficiency: Noisy, dark_counts: Noisy, max_count: int, wires: int, response: Array, /
    ) -> None: ...

class Apparatus:
    def __init__(
        self,
        circuit: Circuit,
        detector: Detector,
        elements: Mapping[tuple[int, Side, int], ElementErrors],
        detectors: Mapping[tuple[Side, int], Detector],
        matrices: Mapping[tuple[int, Side], Array],
        /,
    ) -> None: ...

class Array:
    def __init__(self, numbers: NDArray[np.complex128], rounding: float, real: bool, /) -> None: ...

class Noon:
    def __init__(self, photons: int, alpha: Noisy, phase: Noisy, g2: Noisy, /) -> None: ...

class FockTerm:
    def __init__(self, a: int, b: int, real: Noisy, imaginary: Noisy, /) -> None: ...

class Cat:
    def __init__(
        self, alpha: NoisyComplex, beta: NoisyComplex, dephasing: Noisy, parity: Parity, /
    ) -> None: ...

class Hhg:
    def __init__(self, depletion: Noisy, modes: int, alpha: NoisyComplex, /) -> None: ...

class SqueezedThermal:
    def __init__(
        self, squeezing: Noisy, thermal: Noisy, add: Sequence[int], subtract: Sequence[int], /
    ) -> None: ...

class GaussianState:
    def __init__(
        self,
        covariance: Sequence[Sequence[Noisy]],
        nu: Sequence[Noisy],
        mean: Sequence[Noisy],
        add: Sequence[int],
        subtract: Sequence[int],
        ordering: Ordering,
        hbar: float,
        /,
    ) -> None: ...

class HermiteGauss:
    def __init__(self, sigma_plus: Noisy, sigma_minus: Noisy, /) -> None: ...

class MixtureComponent:
    def __init__(self, weight: Noisy, state: State, /) -> None: ...

class Dims:
    def __init__(self, a: Sequence[int], b: Sequence[int], /) -> None: ...

class StateArray:
    def __init__(self, array: Array, dims: Dims, /) -> None: ...

class OwnParameter:
    def __init__(self, name: str, value: Noisy, low: float, high: float, /) -> None: ...

class State:
    @staticmethod
    def noon(arguments: Noon, /) -> State: ...
    @staticmethod
    def fock(terms: Sequence[FockTerm], /) -> State: ...
    @staticmethod
    def cat(arguments: Cat, /) -> State: ...
    @staticmethod
    def hhg(arguments: Hhg, /) -> State: ...
    @staticmethod
    def squeezed_thermal(arguments: SqueezedThermal, /) -> State: ...
    @staticmethod
    def gaussian(arguments: GaussianState, /) -> State: ...
    @staticmethod
    def hermite_gauss(arguments: HermiteGauss, /) -> State: ...
    @staticmethod
    def mixture(components: Sequence[MixtureComponent], /) -> State: ...
    @staticmethod
    def from_array(array: Array, a: Sequence[int], b: Sequence[int], /) -> State: ...
    @staticmethod
    def from_function(
        function: Callable[[list[float]], StateArray], parameters: Sequence[OwnParameter], /
    ) -> State: ...
    def notes(self) -> list[str]: ...

class Copies:
    def __init__(self, states: State | Sequence[State], /) -> None: ...

class Calibration:
    def __init__(self, error: float, max_photons: int, /) -> None: ...

class Protocol:
    def __init__(
        self, randomized: bool, triple_share: float, calibration: Calibration, /
    ) -> None: ...

class PredictOptions:
    def __init__(
        self,
        orders: Sequence[int],
        tolerance: float,
        compare: bool,
        sv_order: int,
        protocol: Protocol,
        /,
    ) -> None: ...

class PlanGoal:
    def __init__(
        self, power: float, level: float, tolerance: float, protocol: Protocol, /
    ) -> None: ...

class SampleOptions:
    def __init__(
        self,
        runs: int,
        repetitions: int,
        seed: int | None,
        orders: Sequence[int],
        method: Method,
        level: float,
        tolerance: float,
        backend: BackendOptions,
        block: int | None,
        protocol: Protocol,
        /,
    ) -> None: ...

class PatternOptions:
    def __init__(
        self,
        order: int,
        runs: int,
        seed: int | None,
        repetition: int,
        tolerance: float,
        backend: BackendOptions,
        ports: Ports,
        orders: Sequence[int],
        block: int | None,
        protocol: Protocol,
        /,
    ) -> None: ...

class Study:
    @staticmethod
    def from_file(path: _Path, /) -> Study: ...
    @staticmethod
    def from_json(text: str, /) -> Study: ...
    def attach(self, name: str, array: Array, /) -> None: ...
    def attach_function(self, name: str, function: Callable[[str], StateArray], /) -> None: ...
    def set(self, path: str, json: str, /) -> None: ...

class BackendOptions:
    def __init__(self, backend: str, simd: str, devices: Sequence[int], /) -> None: ...

class Shard:
    @staticmethod
    def parse(text: str, /) -> Shard: ...

class RunOptions:
    def __init__(self, backend: BackendOptions, store: _Path, shard: Shard, /) -> None: ...

class ExactOptions:
    def __init__(self, compare: bool, shchukin_vogel_order: int, /) -> None: ...

class EventOptions:
    def __init__(
        self, order: int, repetition: int, backend: BackendOptions, ports: Ports, /
    ) -> None: ...

class PlanOptions:
    def __init__(self, power: float, level: float | None, /) -> None: ...

class AnalyzeOptions:
    def __init__(
        self,
        columns: Sequence[Sequence[str]],
        level: float,
        protocol: str,
        triple_share: float | None,
        study: Study | None,
        orders: Sequence[int],
        where: Sequence[str],
        /,
    ) -> None: ...

def run(watcher: Watcher, study: Study, options: RunOptions, /) -> _Table: ...
def run_writing(
    watcher: Watcher, study: Study, options: RunOptions, path: _Path, as_json: bool, /
) -> _Table: ...
def list_repetitions(watcher: Watcher, study: Study, options: RunOptions, /) -> _Table: ...
def exact(watcher: Watcher, study: Study, options: ExactOptions, /) -> _Table: ...
def distribution(watcher: Watcher, study: Study, order: int, ports: Ports, /) -> _Table: ...
def event_histogram(watcher: Watcher, study: Study, options: EventOptions, /) -> _Table: ...
def event_records(
    watcher: Watcher, study: Study, options: EventOptions, /
) -> tuple[_Table, NDArray[np.uint32]]: ...
def plan(watcher: Watcher, study: Study, options: PlanOptions, /) -> _Table: ...
def analyze(
    watcher: Watcher,
    files: Sequence[_Path],
    contents: Sequence[bytes | None],
    options: AnalyzeOptions,
    /,
) -> _Table: ...
def report(watcher: Watcher, store: _Path, /) -> _Table: ...
def merge(watcher: Watcher, stores: Sequence[_Path], output: _Path, /) -> _Table: ...
def info() -> _Table: ...
def study_keys() -> _Table: ...
def lose(state: State, loss: Loss, /) -> State: ...
def diffuse_phase(state: State, diffusion: PhaseDiffusion, /) -> State: ...
def density_matrix(
    watcher: Watcher, state: State, tolerance: float, /
) -> tuple[NDArray[np.complex128], list[int], list[int]]: ...
def moments(
    watcher: Watcher | None,
    copies: Copies,
    apparatus: Apparatus,
    orders: Sequence[int],
    tolerance: float,
    /,
) -> tuple[dict[int, float], dict[int, float]]: ...
def witnesses(
    orders: Sequence[int], moments: Sequence[tuple[float, float]], /
) -> dict[str, tuple[float, float, bool]]: ...
def negativity(watcher: Watcher | None, state: State, tolerance: float, /) -> float: ...
def predict(
    watcher: Watcher, copies: Copies, apparatus: Apparatus, options: PredictOptions, /
) -> _Table: ...
def output_distribution(
    watcher: Watcher,
    copies: Copies,
    apparatus: Apparatus,
    order: int,
    ports: Ports,
    tolerance: float,
    /,
) -> _Table: ...
def randomized_distribution(
    watcher: Watcher,
    copies: Copies,
    apparatus: Apparatus,
    triple_share: float,
    tolerance: float,
    /,
) -> _Table: ...
def plan_experiment(
    watcher: Watcher, copies: Copies, apparatus: Apparatus, goal: PlanGoal, /
) -> _Table: ...
def sample(
    watcher: Watcher, copies: Copies, apparatus: Apparatus, options: SampleOptions, /
) -> _Table: ...
def sample_patterns(
    watcher: Watcher, copies: Copies, apparatus: Apparatus, options: PatternOptions, /
) -> _Table: ...
