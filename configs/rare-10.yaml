# Figure 5's ML curve, continued below a BER of 1e-12 by importance sampling.
experiment: ber-vs-snr
n: 10
snr_db: 2:2:34
method: importance
seed: 1
stop: {rel_error: 0.03, min_trials: 1000}
detectors: [ml]
