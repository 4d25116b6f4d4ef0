"""Static figures. Each returns a matplotlib `Figure` that needs no display: call its `savefig`.

No figure holds a user's text, so no name can be misread as mathtext.
"""

from .gate_faults import budget, crosstalk, drift
from .gate_maps import crystal, overview, schedule, timeline
from .logical_rates import logical_error
from .motion import pulse, spectrum
from .resonances import continua, ions_at_risk

__all__ = [
    "budget",
    "continua",
    "crosstalk",
    "crystal",
    "drift",
    "ions_at_risk",
    "logical_error",
    "overview",
    "pulse",
    "schedule",
    "spectrum",
    "timeline",
]
