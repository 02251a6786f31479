# Figure 7: BER against SNR, 50x50, after 500 iterations.
experiment: ber-vs-snr
n: 50
snr_db: 4:2:14
iterations: 500
seed: 1
stop: {rel_error: 0.1, min_trials: 2000, max_trials: 5e5}
detectors:
  - zf
  - lmmse
  - ml                # exact, and without the paper's genie
  - {name: gibbs, alpha: [optimal, 2, 4, 1, 1/snr]}   # α+ follows the SNR; √2 below 8.93 dB
