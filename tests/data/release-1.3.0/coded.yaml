experiment: sweep
n: 2
constellation: qpsk
channel: {name: tdl, profile: B, delay_spread_ns: 100, subcarriers: 8}
code: {k: 24, n: 64}
vary: {pilots: [none, 4]}
snr_db: 4
trials: 16
detectors: [mf]
