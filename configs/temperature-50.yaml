# Which temperature should I use? 50x50, below the threshold SNR of 8.93 dB and above it.
experiment: ber-vs-alpha
n: 50
snr_db: [6, 8, 10, 12]
iterations: [30, 100, 500]
seed: 1
stop: {rel_error: 0.1, min_trials: 3000, max_trials: 1e5}
detectors: [ml, gibbs]
