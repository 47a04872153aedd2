"""How kernels read the caller's signal, and learn that the caller has given up."""
