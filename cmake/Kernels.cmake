# Adds the CPU targets and the CUDA back ends to the library. Each file is a unit of its own,
# because each is compiled for another instruction set.
set(kernel_sources kernels/cpu/cpu_device.cpp kernels/cpu/dispatch.cpp kernels/cpu/scalar.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND kernel_sources kernels/cpu/avx2.cpp kernels/cpu/avx512.cpp)
  set_property(SOURCE kernels/cpu/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS PTM_HAS_X86_TARGETS)
  # Scheduling before register allocation makes the AVX2 kernels a tenth to a third faster.
  set_property(SOURCE kernels/cpu/avx2.cpp kernels/cpu/avx512.cpp APPEND PROPERTY COMPILE_OPTIONS
               "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
  # GCC 12 rebuilds integer constants from scalar registers inside the loops, which costs the AVX2
  # kernels up to half their speed.
  set_property(SOURCE kernels/cpu/avx2.cpp APPEND PROPERTY COMPILE_OPTIONS
               "$<$<CXX_COMPILER_ID:GNU>:-mtune-ctrl=^inter_unit_moves_to_vec>")
  if(PTM_SANITIZE STREQUAL thread)
    # Without optimisation, the sanitizer would follow every vector through the stack.
    set_property(SOURCE kernels/cpu/avx2.cpp kernels/cpu/avx512.cpp APPEND PROPERTY COMPILE_OPTIONS -O1)
  endif()
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  list(APPEND kernel_sources kernels/cpu/neon.cpp)
  # Highway 1.0 asks for this by a pragma, which GCC does not apply to implicit constructors.
  set_property(SOURCE kernels/cpu/neon.cpp APPEND PROPERTY COMPILE_OPTIONS -march=armv8-a+crypto)
  set_property(SOURCE kernels/cpu/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS PTM_HAS_NEON_TARGET)
endif()

# Correct rounding and no contraction keep a GPU's bits equal to the CPU's.
set(PTM_NVCC_FLAGS --fmad=false --ftz=false --prec-div=true --prec-sqrt=true
                   --default-stream per-thread)
if(PTM_HAS_CUDA)
  add_library(ptm_cuda OBJECT kernels/cuda/device.cu)
  set_target_properties(ptm_cuda PROPERTIES UNITY_BUILD OFF CUDA_STANDARD 20)
  target_include_directories(ptm_cuda PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(ptm_cuda PRIVATE ${PTM_NVCC_FLAGS}
                         $<$<BOOL:${PTM_WERROR}>:--Werror=all-warnings>
                         $<$<BOOL:${PTM_CUDA_ALL_ARCHITECTURES}>:--threads=4>)
  # The tests read the PTX out of the object. A small build without them makes the same object, so
  # that a compiler cache serves both.
  if(BUILD_TESTING OR NOT PTM_CUDA_ALL_ARCHITECTURES)
    target_compile_options(ptm_cuda PRIVATE --no-compress)
  endif()
  target_sources(ptm PRIVATE $<TARGET_OBJECTS:ptm_cuda>)
  # The static runtime lets one binary start on machines without CUDA.
  list(APPEND PTM_LIBRARIES CUDA::cudart_static)
endif()

if(PTM_CUDA_ON_HOST STREQUAL AUTO)
  set(PTM_CUDA_ON_HOST ${PTM_HAS_CUDA})
endif()
if(PTM_CUDA_ON_HOST)
  find_package(CUDAToolkit 12 QUIET)
  if(NOT CUDAToolkit_FOUND)
    message(FATAL_ERROR "PTM_CUDA_ON_HOST needs the headers of CUDA Toolkit 12 or later. Pass "
                        "-DCUDAToolkit_ROOT=DIR, or -DPTM_CUDA_ON_HOST=OFF.")
  endif()
  list(APPEND kernel_sources kernels/cuda/host.cpp)
  list(GET CUDAToolkit_INCLUDE_DIRS 0 cuda_headers)
  set(PTM_CUDA_HEADER_FLAGS ${cuda_headers} ${cuda_headers}/cccl)
  # Naming a folder that the compiler searches anyway, as a distribution's /usr/include, would put it
  # before the C++ library's, whose #include_next then fails.
  list(REMOVE_ITEM PTM_CUDA_HEADER_FLAGS ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
  list(TRANSFORM PTM_CUDA_HEADER_FLAGS PREPEND -isystem)
  set_property(SOURCE kernels/cuda/host.cpp APPEND PROPERTY COMPILE_OPTIONS
               ${PTM_CUDA_HEADER_FLAGS})
endif()

target_sources(ptm PRIVATE ${kernel_sources})
set_property(SOURCE src/engine/sampling/backend.cpp PROPERTY COMPILE_DEFINITIONS
             $<$<BOOL:${PTM_HAS_CUDA}>:PTM_HAS_CUDA> $<$<BOOL:${PTM_CUDA_ON_HOST}>:PTM_HAS_CUDA_HOST>)
