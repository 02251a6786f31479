# α+ is derived for square ±1 systems. For others it is a heuristic: how good is it on 16-QAM?
experiment: ber-vs-alpha
n: 8
constellation: qam16
snr_db: [16, 20]
iterations: [30, 100, 500]
seed: 1
stop: {rel_error: 0.1, min_trials: 2000, max_trials: 2e4}
detectors: [ml, gibbs]
