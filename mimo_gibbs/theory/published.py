"""Numbers printed in the paper. They are shown beside ours, and never enter a computation."""

# MACs per vector, by (detector, N, SNR in dB).
TABLE_I: dict[object, float] = {
    (detector, n, snr_db): macs
    for (detector, n), row in {
        ("gibbs", 10): (9.8e3, 10.9e3, 16.4e3),
        ("sphere", 10): (10.0e3, 1.7e3, 1.5e3),
        ("gibbs", 50): (7.6e5, 9.5e5, 10.6e5),
        ("sphere", 50): (1.9e9, 1.9e9, 37.7e5),
    }.items()
    for snr_db, macs in zip((6, 10, 14), row, strict=True)
}
TABLE_I_BOUNDS = {("sphere", 50, 6), ("sphere", 50, 10)}  # printed with ≫

ALPHA_PLUS = {(10, 10): 2.7, (10, 14): 4.6, (50, 12): 2.6}  # Section VI, by (N, SNR in dB)
