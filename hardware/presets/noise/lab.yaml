# The paper's conservative noise, with the main sources that it leaves out switched on.
# None of these values was measured on a 512-ion machine. Replace them with your own.
version: 1
extends: conservative
dephasing_frame: lab
clock: device
motion: full
in_plane_temperature: 0.5 mK       # Assumed: Doppler cooled. The limit for Yb+ is 0.47 mK.
scattering_per_pi: 5e-6            # Assumed. The Kramers-Heisenberg sum gives 2.0e-6 for two equal beams at 355 nm.
# Extrapolated from Kalincev et al., arXiv:2012.10336: 0.56 quanta/s per ion at 620 kHz, in chains of up to 11 ions.
# For 512 ions at 2.164 MHz, assuming white field noise, that is 82 /s. The same work saw far faster heating in
# 2D crystals, so this may be much too low.
heating_quanta: 100 /s
other_modes_heating_quanta: 1 /s   # Assumed. The same work saw no significant heating of a chain's out-of-phase modes.
intensity_error: 0.005             # Assumed.
motional_phase_error: 10 mrad      # Assumed.
neighbour_spill: 0.005             # Assumed.
spill_calibration_error: 0.1       # Assumed. It acts only on a device that gives calibration.spill.
single_qubit_error: 1e-4           # Assumed.
preparation_error: 5e-4            # Assumed.
