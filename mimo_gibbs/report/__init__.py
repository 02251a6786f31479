"""What the figures, tables and result files of all experiments are made from."""
