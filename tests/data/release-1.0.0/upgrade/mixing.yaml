experiment: mixing
n: 4
snr_db: 10
alpha: optimal
trials: 32
exact_trials: 16
