"""Results to plots, tables and files. Nothing here simulates."""
