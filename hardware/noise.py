"""How noisy the machine is: the levels that verification turns into faults."""

import math
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..files.extends import FORMAT_VERSION, given, merged, read_chain
from ..files.schema import Section, built, normalised, validated
from .machine.device import Device
from .machine.electronics import Durations
from .machine.window_kinds import WINDOW_KINDS, TimeKey
from .values import PRESETS, Name, Probability

Time = Annotated[float, Field(ge=0, le=1)]
HeatingRate = Annotated[float, Field(ge=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
ScatteringChannel = Literal["depolarising", "spin-flip"]

# Each time of a noise, and the device's duration that it stands for.
DURATION_OF: dict[TimeKey, str] = {
    "single_qubit_time_s": "pi_pulse_s",
    **{kind.noise_time_key: kind.duration_key for kind in WINDOW_KINDS if kind.noise_time_key},
}


class Noise(Section):
    """How noisy a machine is. docs/reference/keys.md has the keys.

    The time between slots is the device's. The three times here are those on a device with the presets' durations,
    and `on` gives them for any other. A time that the noise itself gives is in `own_times`, and holds on any device.

    >>> Noise.load("conservative").replace(t2="2 s").t2_s
    2.0
    """

    name: Name = Field(description="What reports call the noise. Default: the file's name.")
    drift_hz: float = Field(ge=0, le=1e6, description="An offset of either sign, common to every mode.")
    t2_s: float = Field(gt=0, allow_inf_nan=True, description="The dephasing time, or null for no dephasing.")
    mean_phonons: float = Field(
        ge=0, le=1000, description="The thermal occupation of every drumhead mode at the start, and after a cooling."
    )
    measurement_error: Probability = Field(description="The probability that a result is flipped.")
    dephasing: Literal["all", "active", "data"] = Field(
        default="all",
        description="Which qubits dephase: `all`, the `data` alone, or the `active` ones, which spares an ancilla "
        "before its first gate and after its last.",
    )
    dephasing_frame: Literal["circuit", "lab"] = Field(
        default="circuit",
        description="Dephasing acts along the `circuit`'s Z, as in the paper, or the ion's own in the `lab`.",
    )
    scattering_per_pi: Probability = Field(
        default=0.0, description="The probability of scattering a photon, per pi of beam pulse area."
    )
    heating_quanta_per_s: HeatingRate = Field(default=0.0, description="The heating rate of the centre-of-mass mode.")
    other_modes_heating_quanta_per_s: HeatingRate = Field(
        default=0.0, description="The heating rate of each other mode."
    )
    intensity_error: float = Field(
        default=0.0,
        ge=0,
        le=0.5,
        description="The rms relative error of an ion's Rabi rate, independent between ions and pulses. One beam's "
        "relative power error counts half.",
    )
    motional_phase_error_rad: float = Field(
        default=0.0,
        ge=0,
        le=math.pi,
        description="The rms error of an ion's motional phase, independent between ions and pulses.",
    )
    neighbour_spill: float = Field(
        default=0.0,
        ge=0,
        le=0.5,
        description="The Rabi rate at a driven ion's nearest neighbours, relative to its own.",
    )
    single_qubit_error: Probability = Field(
        default=0.0, description="The depolarising probability of a single-qubit pulse."
    )
    preparation_error: Probability = Field(
        default=0.0, description="The probability that a reset leaves the wrong state."
    )
    single_qubit_time_s: Time = Field(default=0.0, description="Overrides `durations.pi_pulse`. Default: the device's.")
    preparation_time_s: Time = Field(default=0.0, description="Overrides `durations.reset`. Default: the device's.")
    readout_time_s: Time = Field(default=0.0, description="Overrides `durations.detection`. Default: the device's.")
    spill_calibration_error: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The rms complex error of each entry of the device's spill table, as a fraction of the entry.",
    )
    clock: Literal["device", "paper"] = Field(
        default="device",
        description="`device` counts the device's time between slots, and `paper` counts none.",
    )
    own_times: tuple[TimeKey, ...] = Field(
        default=(),
        description="The durations that this noise overrides. Leave it out. Default: those that are given.",
    )
    scattering_channel: ScatteringChannel = Field(
        default="depolarising",
        description="What a scattered photon does within the qubit: `depolarising` or `spin-flip`.",
    )
    scattering_leakage: Share = Field(
        default=0.0, description="The share of scattered photons that take the ion out of its qubit."
    )
    idle_scattering_per_s: float = Field(
        default=0.0,
        ge=0,
        le=1e4,
        description="The photons that a global beam scatters from each qubit, idle or driven. Give 0 if both beams are "
        "addressed.",
    )
    readout_neighbour_photons: Probability = Field(
        default=0.0, description="The photons that a bright neighbour scatters for each readout."
    )
    reset_neighbour_photons: Probability = Field(
        default=0.0, description="The photons that a bright neighbour scatters for each reset."
    )
    repump_efficiency: Share = Field(
        default=0.0, description="The share of leaked ions that are returned after each detection."
    )
    repump_error: Probability = Field(default=0.0, description="The depolarising error on every qubit at each repump.")
    motion: Literal["full", "first-order"] = Field(
        default="full",
        description="`full` counts `two_phonon`, `three_phonon`, `in_plane` and `mid_pulse`. `first-order`, as in the "
        "paper, only lists them.",
    )
    in_plane_temperature_k: float = Field(
        default=0.0, ge=0, le=1, description="The temperature of the modes in the crystal's plane."
    )
    shelving_error: Probability = Field(
        default=0.0, description="The error of a round trip to the shelf, on a device whose `readout` is `shelved`."
    )
    shelving_heralded: Share = Field(
        default=0.0, description="The share of that error which leaves the ion bright. The rest depolarises it."
    )
    detection_heating_quanta_per_s: HeatingRate = Field(
        default=0.0, description="The quanta that a bright ion gives the drumhead modes, in all, while it is read."
    )
    fluorescence_photons: float = Field(
        default=0.0,
        ge=0,
        le=1e6,
        description="The photons that a bright ion emits in one detection. Every qubit that is not shelved absorbs "
        "some, falling as the square of its distance.",
    )

    @field_validator("t2_s", mode="before")
    @classmethod
    def _null_is_never(cls, value: Any) -> Any:
        return math.inf if value is None else value

    @model_validator(mode="before")
    @classmethod
    def _times_given_are_own(cls, data: Any) -> Any:
        """`to_dict` writes all three times and says which are own. One that was edited since then is own too."""
        listed = data.get("own_times", [*DURATION_OF]) if isinstance(data, Mapping) else None
        if not isinstance(listed, list | tuple):
            return data
        usual = _times_s(data.get("clock", "device"), Durations())
        written = {key: data[key] for key in DURATION_OF if data.get(key) is not None}
        own = {key: time_s for key, time_s in written.items() if key in listed or time_s != usual[key]}
        unknown = [key for key in listed if key not in [*DURATION_OF]]
        return {**data, **usual, **own, "own_times": (*own, *unknown)}

    @classmethod
    def load(cls, name_or_path: str | Path) -> Self:
        """Read a noise.

        Args:
            name_or_path: A preset ("conservative", "aggressive", "lab", "lab-yb", "lab-dual") or a YAML file.
        """
        documents = [normalised(cls, document) for document, _ in read_chain(name_or_path, PRESETS / "noise")]
        return built(cls, reduce(merged, documents))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The noise that `to_dict` described.

        Args:
            data: The keys of a noise file.
        """
        return validated(cls, given(data, "noise"))

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON. An infinite T2 is null."""
        t2_s = None if math.isinf(self.t2_s) else self.t2_s
        return {"version": FORMAT_VERSION, **self.model_dump(), "t2_s": t2_s, "own_times": list(self.own_times)}

    def replace(self, **changes: Any) -> Self:
        """This noise with some keys changed.

        Args:
            **changes: Keys as a noise file writes them. A time of None is the device's again.
        """
        source, implied = f"Noise {self.name}", {"own_times", *DURATION_OF} - set(self.own_times)
        own = {key: value for key, value in self.to_dict().items() if key not in implied}
        return built(type(self), merged(given(own, source), normalised(type(self), given(changes, source))))

    @property
    def leaks(self) -> bool:
        """Whether anything can take an ion out of its qubit."""
        return bool(leaking_keys(self))

    @property
    def heats(self) -> bool:
        """Whether anything adds phonons to the modes."""
        return bool(
            self.heating_quanta_per_s or self.other_modes_heating_quanta_per_s or self.detection_heating_quanta_per_s
        )

    def on(self, device: Device) -> Self:
        """This noise with the three times that count on a device.

        Args:
            device: Its `durations` give each time that is not in `own_times`.

        >>> slow = Device.load("yb512").replace(durations={"detection": "20 ms"})
        >>> Noise.load("lab").on(slow).readout_time_s
        0.02
        """
        times_s = _times_s(self.clock, device.durations)
        return self.from_dict(self.to_dict() | {key: s for key, s in times_s.items() if key not in self.own_times})


def _times_s(clock: str, durations: Durations) -> dict[str, float]:
    """The paper neglects the time between slots."""
    return {key: 0.0 if clock == "paper" else getattr(durations, name) for key, name in DURATION_OF.items()}


def leaking_keys(noise: Noise) -> list[str]:
    """The keys that take ions out of their qubits. With these at 0, nothing does."""
    keys = ["scattering_leakage"] if noise.scattering_per_pi or noise.idle_scattering_per_s else []
    keys += ["readout_neighbour_photons", "reset_neighbour_photons", "fluorescence_photons"]
    keys += ["shelving_heralded"] if noise.shelving_error else []
    return [key for key in keys if getattr(noise, key)]


def hides_slow_device(noise: Noise, device: Device) -> bool:
    """Whether the noise's clock leaves out shelving, cooling, or a duration that is longer than the presets'."""
    durations, usual = device.durations, Durations()
    hidden = [name for key, name in DURATION_OF.items() if key not in noise.own_times]
    longer = any(getattr(durations, name) > getattr(usual, name) for name in hidden)
    return noise.clock == "paper" and (longer or device.shelves or durations.cooling_s > 0)


def as_noise(noise: Noise | str | Path) -> Noise:
    return noise if isinstance(noise, Noise) else Noise.load(noise)
