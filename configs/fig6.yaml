# Figure 6: BER against iterations, 50x50 at 12 dB.
experiment: ber-vs-iter
n: 50
snr_db: 12
iterations: 500
seed: 1
stop: {rel_error: 0.1, min_trials: 1e4, max_trials: 1e6}
detectors:
  - zf
  - lmmse
  - ml                # exact, and without the paper's genie
  - {name: gibbs, alpha: [optimal, 2, 3, 4, 1, 1/snr]}   # α+ is 2.63
