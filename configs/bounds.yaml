# Sections IV and V: the union bound (10) beside ML's vector error rate, and the bounds on
# E{π}, the mean stationary probability of the sent vector, beside its exact value.
experiment: bounds
n: [10, 50, 10000]
snr_db: 6:1:16
measure_up_to: 50     # ML is simulated up to this N
stop: {min_errors: 200, min_trials: 2000, max_trials: 1e5}
pi_snr_db: 14         # E{π} is drawn against α at this SNR, where α+ exists for each N
exact_up_to: 14       # and enumerated up to this N,
exact_trials: 4000    # on this many channels
seed: 1
