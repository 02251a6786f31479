# Does the soft sampler keep its lead over EP and LMMSE on a correlated, frequency-selective channel?
experiment: ber-vs-snr
n: 8
constellation: qam16
channel: {name: tdl, profile: A, delay_spread_ns: 300, rx_correlation: 0.5, tx_correlation: 0.5}
code: {k: 384, n: 512}
snr_db: ["16:1:24", 26, 28, 30]
stop: {min_errors: 100, max_trials: 1000, floor: 1e-2}
iterations: 500
detectors: [lmmse, ep, {name: ep, llr_clip: 5}, tempering, beam]
