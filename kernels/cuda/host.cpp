// The CUDA back end, compiled for the host.
#include "kernels/cuda/device.cu"
