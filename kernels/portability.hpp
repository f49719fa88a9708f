#pragma once

// Per-run code is always inlined: its vectors stay in registers, and no copy compiled for one
// instruction set can be linked into a caller that runs without it.
#ifdef __CUDACC__
#define PTM_INLINE __host__ __device__ __forceinline__
#else
#define PTM_INLINE inline __attribute__((always_inline))
#endif

#ifdef __CUDA_ARCH__
#define PTM_TABLE static __device__ constexpr
#define PTM_UNROLL _Pragma("unroll")
#define PTM_KEEP_LOOP _Pragma("unroll 1")
#elif defined(__CUDACC__)
#define PTM_TABLE static constexpr
#define PTM_UNROLL
#define PTM_KEEP_LOOP
#else
#define PTM_TABLE inline constexpr
#define PTM_UNROLL _Pragma("GCC unroll 20")
#define PTM_KEEP_LOOP
#endif
