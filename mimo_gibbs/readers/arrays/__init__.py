"""Arrays of numbers in NumPy, MATLAB and HDF5 files."""
