"""What a lab measures about each ion's beam."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...files.schema import KeyProblemError, Section
from ..values import PerIon, SignedPerIon
from .modulator import Modulator
from .spill_table import SpillRows

_LONGEST_DELAY_S = 1e-4


class Calibration(Section):
    """`full_scale_rabi_hz` is the rate of Rabi flopping under one resonant tone at the modulator's largest drive.

    The Debye-Waller factor is given, or computed from `mean_phonons` in every drumhead mode, or else 1.
    `spill` is each beam's measured light on other ions. The exports cancel it, and `verify` counts on that, unless
    `cancel_spill` is false.
    """

    full_scale_rabi_hz: PerIon | None = Field(
        default=None,
        description="Per ion: the Rabi rate under one resonant tone at the largest drive, which is 1 / (2 x pi time). "
        "Default: the export chooses.",
    )
    modulator: Modulator = Field(
        default_factory=Modulator,
        description="How the Rabi rate follows the RF drive. Any nonlinear modulator needs `full_scale_rabi`. "
        "Default: linear.",
    )
    carrier_hz: PerIon | None = Field(
        default=None,
        description="Per ion: the RF frequency that is resonant with its qubit. Default: `electronics.carrier`.",
    )
    debye_waller: PerIon | None = Field(
        default=None,
        description="Per ion: the factor by which its motion weakens its Rabi rate. Leave it at 1 if "
        "`full_scale_rabi` was measured on ions as warm as they are in use. Default: 1.",
    )
    mean_phonons: float | None = Field(
        default=None,
        ge=0,
        le=100,
        description="Computes the Debye-Waller factor instead, for this occupation of every drumhead mode.",
    )
    spill: SpillRows | None = Field(
        default=None,
        description="A table of each beam's light on other ions, which the exports cancel. Its columns are "
        "`beam_ion,lit_ion,relative_rabi,phase_rad`.",
    )
    cancel_spill: bool = Field(
        default=True, description="If false, the table's light is counted in full, and no export cancels it."
    )
    delay_s: SignedPerIon | None = Field(
        default=None,
        description="Per ion: how much later its channel's signal reaches it than the global beam's does. It may be "
        "negative. The pulse exports make up for it. Default: 0.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.full_scale_rabi_hz is None and not self.modulator.is_linear:
            raise KeyProblemError(("modulator",), "is not linear, so its scale matters. Add full_scale_rabi beside it.")
        if self.debye_waller is not None and self.mean_phonons is not None:
            raise KeyProblemError(("mean_phonons",), "and debye_waller both set the Debye-Waller factor. Keep one.")
        if self.debye_waller is not None and np.max(self.debye_waller) > 1:
            raise KeyProblemError(("debye_waller",), f"reaches {np.max(self.debye_waller):g}. It should be at most 1.")
        if self.delay_s is not None and (longest_s := np.abs(self.delay_s).max()) > _LONGEST_DELAY_S:
            raise KeyProblemError(
                ("delay_s",), f"reaches {longest_s:g} s, and may be at most {_LONGEST_DELAY_S:g} s. Check its unit."
            )
        return self
