# Figure 5: BER against SNR, 10x10, after 100 iterations.
experiment: ber-vs-snr
n: 10
snr_db: 2:2:16
iterations: 100
seed: 1
stop: {rel_error: 0.1, min_trials: 2e4, max_trials: 2e6}
detectors:
  - zf
  - lmmse
  - ml
  - {name: gibbs, alpha: [optimal, 2, 4, 1, 1/snr]}   # α+ follows the SNR; √2 below 6.63 dB
