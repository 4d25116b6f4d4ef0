"""The waveform generators, and how long the operations other than gates take."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ...files.schema import Section

Duration = Annotated[float, Field(ge=1e-9, le=1)]
RadioFrequency = Annotated[float, Field(ge=1e5, le=1e11)]
Channel = Annotated[int, Field(ge=0, lt=2**20)]
OctetWiring = Literal["ions-first", "qscout"]
HdawgStart = Literal["trigger", "internal", "pqsc", "qhub"]


class Electronics(Section):
    """Lengths are in samples. `channels` lists each ion's channel; channel c is on board c // channels_per_board.

    `hdawg_multi_frequency` says whether the lab's HDAWGs have the MF option. `octet_wiring` puts the global beam of an
    Octet after the ions' channels, or on channel 0, as QSCOUT has it. `octet_feedback` turns on the global beam's
    frequency feedback, which by default only the second wiring has. `octet_markers` are the channels of the reset
    and detection markers, and then of those for shelving and cooling, if not the next ones.
    """

    sample_rate_hz: RadioFrequency = Field(default=625e6, description="The converters' clock.")
    bits: int = Field(default=16, ge=4, le=16, description="The converters' depth.")
    granularity: int = Field(default=32, ge=1, le=2**16, description="The step in a segment's length, in samples.")
    shortest_segment: int = Field(default=96, ge=1, le=2**24, description="A segment's least length, in samples.")
    memory_samples: int = Field(default=2**31, ge=1, le=2**48, description="The samples that each board holds.")
    sequence_steps: int = Field(
        default=4096, ge=1, le=2**32, description="The steps that each board's sequence table holds."
    )
    channels_per_board: int = Field(
        default=4, ge=1, le=2**16, description="Channel c is on board c // `channels_per_board`."
    )
    boards: int | None = Field(
        default=None, ge=1, le=2**16, description="How many boards there are. Default: no limit."
    )
    channels: tuple[Channel, ...] | None = Field(
        default=None, description="Each ion's channel, as a list or a CSV file. Default: ion i on channel i."
    )
    carrier_hz: RadioFrequency = Field(default=200e6, description="The RF centre of each ion's channel.")
    global_beam_hz: RadioFrequency = Field(default=200e6, description="The global beam's RF frequency.")
    hdawg_multi_frequency: bool | None = Field(
        default=None,
        description="Whether the HDAWGs have the MF option. Default: assumed absent, unless the carriers need it.",
    )
    octet_wiring: OctetWiring = Field(
        default="ions-first",
        description="`ions-first` puts the Octet's global beam after the ions' channels, and `qscout` puts it on "
        "channel 0.",
    )
    octet_feedback: bool | None = Field(
        default=None, description="Whether the Octet's global beam has frequency feedback. Default: on for `qscout`."
    )
    octet_markers: tuple[Channel, ...] | None = Field(
        default=None,
        description="The Octet's channels for the reset and detection markers, and then for shelving and cooling if "
        "the device has either. Default: those after the others.",
    )
    hdawg_start: HdawgStart | None = Field(
        default=None,
        description="What starts the HDAWGs' cores: each one's own `trigger`, one instrument's `internal` "
        "synchronisation, a `pqsc` or a `qhub`. Default: `trigger`.",
    )

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if twice := [channel for channel, count in Counter(channels).items() if count > 1]:
            raise ValueError(f"gives channel {twice[0]} to two ions. Give each ion its own.")
        return channels

    @field_validator("octet_markers")
    @classmethod
    def _two_or_four_channels(cls, channels: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if channels is not None and (len(channels) not in (2, 4) or len(set(channels)) < len(channels)):
            raise ValueError(
                f"is {list(channels[:9])}. Give two different channels: for reset, and for detection. Two more may "
                "follow: for shelving, and for cooling."
            )
        return channels

    def whole_ticks(self, duration_s: float) -> int:
        """The number of samples in the playable segment that is nearest to a duration."""
        fewest_steps = -(-self.shortest_segment // self.granularity)
        return self.granularity * max(round(duration_s * self.sample_rate_hz / self.granularity), fewest_steps)

    def whole_ticks_s(self, duration_s: float) -> float:
        """The playable duration that is nearest to the one asked for."""
        return self.whole_ticks(duration_s) / self.sample_rate_hz


class Durations(Section):
    """The time that an export leaves for each operation. The defaults are assumptions."""

    pi_pulse_s: Duration = Field(default=10e-6, description="A single-qubit pulse of angle pi.")
    reset_s: Duration = Field(default=20e-6, description="A reset.")
    detection_s: Duration = Field(default=200e-6, description="A detection window.")
    shelving_s: Duration = Field(default=50e-6, description="Shelving the other qubits, if `readout` is `shelved`.")
    return_s: Duration = Field(default=50e-6, description="Their return from the shelf.")
    cooling_s: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The cooling after each detection that gates follow. At 0 the modes are never cooled again.",
    )
