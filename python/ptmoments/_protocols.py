"""Which circuits are used, and how. docs/randomized.md describes the randomised protocol."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Randomized:
    """The randomised protocol, in which a random choice sets each run's circuit.

    Args:
        triple_share: The probability of circuit 123. The three pairs share the rest.
        calibration_error: The true transfer matrices, efficiencies included, are within this
            spectral distance of the stated ones.
        max_photons: No run brings more photons than this, on both sides together.
        dark_error: The true dark counts are within this share of the stated ones.

    Example:
        >>> protocol = ptm.Randomized(calibration_error=0.005)
        >>> ptm.plan(ptm.State.noon(1), tau=0.4, protocol=protocol)["cheaper"][0]
        'randomized'
    """

    triple_share: float = 1 / 3
    calibration_error: float = 0
    max_photons: int | None = None
    dark_error: float = 0


#: "fixed", "randomized", or the latter with its settings.
ProtocolLike: TypeAlias = str | Randomized | None


def protocol_settings(protocol: ProtocolLike) -> dict[str, Any]:
    """The keys of a study that choose the protocol. The core checks them."""
    if not isinstance(protocol, Randomized):
        return {"measure.protocol": protocol}
    return {
        "measure.protocol": "randomized",
        "measure.triple_share": protocol.triple_share,
        "calibration.error": protocol.calibration_error,
        "calibration.max_photons": protocol.max_photons,
        "calibration.dark_error": protocol.dark_error,
    }
