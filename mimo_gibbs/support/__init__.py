"""What every layer may use: errors, files, threads, hashes and array types."""
