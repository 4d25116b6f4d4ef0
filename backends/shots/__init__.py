"""A lab's own shots: read, corrected, decoded, and compared with the noise model."""

from .analysis import decode
from .decoded_shots import DecodedShots
from .detector_rates import DetectorRates, RunChange
from .reading.photon_counts import PhotonCounts
from .suspects import Suspect

__all__ = ["DecodedShots", "DetectorRates", "PhotonCounts", "RunChange", "Suspect", "decode"]
