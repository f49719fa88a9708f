# ptm_internal carries the flags and private headers of everything built in this tree.
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
# The hot loops are unrolled by hand, so -O3 would only lengthen the build.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

add_library(ptm_internal INTERFACE)
target_link_options(ptm_internal INTERFACE LINKER:--as-needed)
target_include_directories(ptm_internal INTERFACE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR})

# Contraction would let the compiler round differently for each target.
set(flags -ffp-contract=off -fno-math-errno -fno-semantic-interposition
          -Wall -Wextra -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC 12 reports these inside its own headers and Eigen's (GCC bugs 105329 and 105593).
  list(APPEND flags -Wno-restrict -Wno-maybe-uninitialized)
endif()
if(PTM_WERROR)
  list(APPEND flags -Werror)
endif()
if(PTM_SANITIZE STREQUAL thread)
  list(APPEND flags -fsanitize=thread)
  target_link_options(ptm_internal INTERFACE -fsanitize=thread)
  # oneTBB hands work over inside its library, unseen. This file tells the sanitizer of that.
  set_property(SOURCE src/base/runtime/parallel.cpp APPEND PROPERTY COMPILE_OPTIONS
               -fno-sanitize=thread -DPTM_THREAD_SANITIZER)
elseif(PTM_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  list(APPEND flags ${sanitizers} -D_GLIBCXX_ASSERTIONS)
  target_link_options(ptm_internal INTERFACE ${sanitizers})
endif()
target_compile_options(ptm_internal INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
