# Figure 3: BER against iterations, 10x10 at 10 dB.
experiment: ber-vs-iter
n: 10
snr_db: 10
iterations: 200
seed: 1
stop:                 # for each detector; or write `trials: 20000` in place of this block
  rel_error: 0.1      # the 95% interval is within ±10% of the BER, at every iteration
  min_trials: 1e5     # for smooth curves
  max_trials: 1e6
detectors:
  - zf
  - lmmse
  - ml
  # One curve for each α. `optimal` is α+, 2.74 here; the last two are the readings of "α = σ".
  - {name: gibbs, alpha: [optimal, 2, 4, 1, 1/snr]}
