"""Which circuits are used, and how. docs/randomized.md describes the randomised protocol."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from . import _core
from ._apparatus import optional_count
from ._parameters import real, whole


@dataclass(frozen=True)
class Randomized:
    """The randomised protocol, in which a random choice sets each run's circuit.

    Args:
        triple_share: The probability of circuit 123. The three pairs share the rest.
        calibration_error: The true transfer matrices, efficiencies included, are within this
            spectral distance of the stated ones.
        max_photons: No run brings more photons than this, on both sides together.

    Example:
        >>> protocol = ptm.Randomized(calibration_error=0.005)
        >>> ptm.plan(ptm.State.noon(1), tau=0.4, protocol=protocol)["cheaper"][0]
        'randomized'
    """

    triple_share: float = 1 / 3
    calibration_error: float = 0
    max_photons: int | None = None


#: "fixed", "randomized", or the latter with its settings.
ProtocolLike: TypeAlias = str | Randomized | None


def randomized_of(protocol: ProtocolLike) -> Randomized | None:
    """None for the fixed protocol."""
    if protocol is None or isinstance(protocol, Randomized):
        return protocol
    name = str(protocol).strip().lower().replace("ised", "ized")
    if name not in ("fixed", "randomized"):
        raise _core.InputError(
            f'protocol: found {protocol!r}; use "fixed", "randomized" or a Randomized'
        )
    return Randomized() if name == "randomized" else None


def core_protocol(protocol: ProtocolLike) -> _core.Protocol:
    chosen = randomized_of(protocol)
    settings = chosen or Randomized()
    calibration = _core.Calibration(
        real("calibration_error", settings.calibration_error),
        optional_count("max_photons", settings.max_photons),
    )
    return _core.Protocol(
        chosen is not None, real("triple_share", settings.triple_share), calibration
    )


def pattern_order(order: int | None, protocol: ProtocolLike) -> int:
    """The number of copies in a run."""
    if randomized_of(protocol) is None:
        if order is None:
            raise _core.InputError("order: it is required, unless the protocol is randomised")
        return whole("order", order)
    if order not in (None, 3):
        raise _core.InputError(
            f"order: found {order}; the randomised protocol has three copies, so leave it out"
        )
    return 3
