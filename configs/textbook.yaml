# The textbook's exercise: 2x2 BPSK on Rayleigh fading, against Eb/N0 at one receive antenna.
# The matched-filter bound is the curve of 1x2 maximum-ratio combining.
experiment: ber-vs-snr
n: 2
channel: rayleigh
ebn0_at: antenna
ebn0_db: 0:2.5:20
limits: true
stop: {min_errors: 2000, max_trials: 1e7}
detectors:
  - {name: zf, widely_linear: false, label: ZF}
  - {name: lmmse, widely_linear: false, label: LMMSE}
  - {name: sic, filter: zf, widely_linear: false, label: ZF-SIC}
  - {name: sic, widely_linear: false, label: MMSE-SIC}
  - ml
