# How many streams can 16 antennas carry?
experiment: sweep
vary: {tx: 10:2:18}
rx: 16
constellation: qam16
snr_db: 17
metric: ser
seed: 1
stop: {min_errors: 200, max_trials: 5e4}
detectors: [lmmse, sic, ep, beam]
