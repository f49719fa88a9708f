"""Translates nvcc's PTX to C++, which tests/cuda/ptx/ runs on the CPU.

`syntax` reads a module, `operands` names its values in C++, `arithmetic` and `statements` give each
instruction its meaning, and `source` writes the kernels. The reference is NVIDIA's "Parallel Thread
Execution ISA". Whatever is not known here raises `Unsupported`, and so stops the build.
"""
