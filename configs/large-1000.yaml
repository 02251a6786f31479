# Far past the paper's size: 1000x1000, where no exact search is within reach.
experiment: ber-vs-snr
n: 1000
snr_db: 6:2:12
iterations: 200
seed: 1
trials: 640
detectors:
  - {name: lmmse, max_trials: 64}
  - gibbs
