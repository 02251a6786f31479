experiment: ber-vs-snr
n: 2
channel: rayleigh
ebn0_db: 0
ebn0_at: antenna
count_streams: [2]
trials: 32
detectors: [{name: zf, widely_linear: false}, {name: sic, filter: zf}]
