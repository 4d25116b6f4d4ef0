"""From device files to one complete document: tables read in, `extends` followed, and the crystal solved."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...files.errors import InputError, InputNotice, located
from ...files.extends import merged, read_chain
from ...files.schema import built, normalised
from ...files.yaml_files import Document
from ..forces.bands import Bands
from ..ions.crystal import CrystalRequest
from ..ions.species import YTTERBIUM, Species, require_one_species
from ..ions.trap import Trap
from ..optics.beams import Beams
from ..values import PRESETS
from .device_tables import table_for
from .response import Machine

# A value here is one thing, so a new one replaces the old rather than merging with it.
_REPLACED_WHOLE = (("crystal", "placement"), ("crystal", "modes"), ("calibration", "modulator"))
_DEBYE_WALLER_KEYS = {"debye_waller", "mean_phonons"}


def read_device(name_or_path: str | Path) -> Document:
    """A preset or file, over everything that it extends."""
    document = Document({}, str(name_or_path))
    for changes, path in read_chain(name_or_path, PRESETS / "device"):
        document = changed(document, changes, path.parent)
    _remark_on_inherited_wavelength(document)
    return document


def _remark_on_inherited_wavelength(document: Document) -> None:
    """The presets' wavelength is ytterbium's, and every Rabi rate is proportional to it."""
    if not document.lines.get(("beams", "wavelength_nm"), "").startswith(str(PRESETS)):
        return
    if not built(Species, document, ("species",)).is_one_of(*YTTERBIUM):
        remark = (
            f"{document.place(('species',))} is not Yb+, but the beams keep the preset's wavelength, "
            f"{document.data['beams']['wavelength_nm']:g} nm, which sets every Rabi rate. Give beams.wavelength."
        )
        warnings.warn(remark, InputNotice, stacklevel=3)


def changed(base: Document, written: Document, folder: Path) -> Document:
    """The base with the changes made, less whatever they make stale. Tables are looked for in `folder`."""
    require_one_species(written)
    changes = normalised(Machine, written, partial(table_for, folder))
    for key, value in changes.data.items():
        if key not in ("name", "species", "readout") and not isinstance(value, dict):
            raise changes.refusal((key,), 'should hold keys, each on an indented line as "key: value".')
    stale = {(section, key) for section, key in _REPLACED_WHOLE if key in changes.data.get(section, {})}
    if _DEBYE_WALLER_KEYS & set(changes.data.get("calibration", {})):
        stale |= {("calibration", key) for key in _DEBYE_WALLER_KEYS}
    if base.data.get("crystal", {}).get("positions_um") is not None and {"trap", "species"} <= set(base.data):
        stale |= _stale_crystal_keys(base, merged(base, changes), changes.data.get("crystal", {}))
    inherited = {
        section: {key: value for key, value in keys.items() if (section, key) not in stale}
        if isinstance(keys, dict)
        else keys
        for section, keys in base.data.items()
    }
    return merged(replace(base, data=inherited), changes)


def _stale_crystal_keys(before: Document, after: Document, crystal_changes: dict[str, Any]) -> set[tuple[str, str]]:
    species, trap = built(Species, before, ("species",)), built(Trap, before, ("trap",))
    new_species, new_trap = built(Species, after, ("species",)), built(Trap, after, ("trap",))
    crystal = before.data["crystal"]
    old_request = {"ions": _ion_count(crystal), "seed": crystal.get("seed", 0)}
    moved = (
        new_species != species
        or new_trap.in_plane_terms(species) != trap.in_plane_terms(species)
        or any(crystal_changes.get(key, value) != value for key, value in old_request.items())
    )
    repositioned = crystal_changes.get("positions_um") is not None
    if crystal.get("modes") and "modes" not in crystal_changes and (moved or repositioned or new_trap != trap):
        raise InputError(
            f"{after.source}: the trap or crystal is changed, but crystal.modes was measured before the change. "
            'Give the new modes, or write "modes: null" under crystal to compute them.'
        )
    if repositioned:
        return {("crystal", "ions")}
    given_at = before.lines.get(("crystal", "positions_um"))
    if moved and given_at and not given_at.startswith(str(PRESETS)):
        remark = f"{after.source} changes the trap or the ions, so the positions at {given_at} are solved afresh."
        warnings.warn(remark, InputNotice, stacklevel=2)
    if moved or "positions_um" in crystal_changes:
        crystal.setdefault("ions", old_request["ions"])
        return {("crystal", "positions_um")}
    return set()


def _ion_count(crystal: dict[str, Any]) -> Any:
    positions = crystal["positions_um"]
    return crystal.get("ions", len(positions) if hasattr(positions, "__len__") else None)


def with_positions(document: Document) -> Document:
    """The document, with its crystal solved if it gives no positions."""
    crystal = document.data.get("crystal")
    if crystal is None or crystal.get("positions_um") is not None:
        return document
    if crystal.get("ions") is None:
        raise document.refusal(("crystal",), 'needs "ions" (how many to solve for) or "positions" (a CSV file).')
    from ..ions.equilibrium import planar_equilibrium_um

    wanted = {key: value for key, value in crystal.items() if key in CrystalRequest.model_fields}
    request = built(CrystalRequest, replace(document, data={"crystal": wanted}), ("crystal",))
    species, trap = built(Species, document, ("species",)), built(Trap, document, ("trap",))
    built(Beams, document, ("beams",))  # Faults in these are better heard of before a long solve than after it.
    built(Bands, document, ("bands",))
    with located(document.source):
        positions_um = planar_equilibrium_um(species, trap, request.ions, seed=request.seed)
    return merged(document, Document({"crystal": {"positions_um": positions_um}}, document.source))
