experiment: ber-vs-snr
n: 2
constellation: qpsk
code: {k: 24, n: 48, decoder: min-sum, interleaver: true}
fading: block
passes: 2
snr_db: [2, 30, 40]
stop: {min_errors: 10, max_trials: 48, floor: 0.1}
detectors: [pic, {name: ml, llr_clip: 5}]
