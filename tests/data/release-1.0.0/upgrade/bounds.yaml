experiment: bounds
n: 4
snr_db: 10
alpha: 2
trials: 32
exact_trials: 16
