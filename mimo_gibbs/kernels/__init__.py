"""Building blocks for compiled code: the compiler, vectors, random numbers, linear algebra."""
