"""How kernels become machine code. Only this folder reaches into numba's internals."""
