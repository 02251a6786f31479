# Figure 4: BER against iterations, 10x10 at 14 dB.
experiment: ber-vs-iter
n: 10
snr_db: 14
iterations: 200
seed: 1
stop: {rel_error: 0.1, min_trials: 2e5, max_trials: 1e6}
detectors:
  - zf
  - lmmse
  - ml
  - {name: gibbs, alpha: [optimal, 3, 7, 1, 1/snr]}   # α+ is 4.56
