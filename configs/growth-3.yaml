# As growth-2.yaml, above the threshold.
experiment: sweep
vary: {n: [10, 25, 50, 100, 200, 400]}
snr_ln_n: 3
metric: ver
limits: true
iterations: 200
seed: 1
trials: 8000
detectors: [gibbs, las, amp, box]
