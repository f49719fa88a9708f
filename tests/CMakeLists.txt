# The folders mirror src/. Suites whose names end in Large draw millions of runs or wait on
# processes; the sanitizer preset leaves them out.
include(GoogleTest)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
list(FILTER sources EXCLUDE REGEX /tests/cuda/)
add_executable(ptm_tests ${sources})
# A unity build has three units, so that a changed test recompiles a third of them.
set_target_properties(ptm_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 16)
add_dependencies(ptm_tests ptm_cli)
target_include_directories(ptm_tests PRIVATE .)
target_link_libraries(ptm_tests PRIVATE ptm ptm_internal ZLIB::ZLIB GTest::gtest_main)
target_compile_definitions(ptm_tests PRIVATE
  PTM_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  PTM_PROGRAM="$<TARGET_FILE:ptm_cli>"
  PTM_MPIEXEC="$<$<BOOL:${PTM_HAS_MPI}>:${MPIEXEC_EXECUTABLE}>")
# Optimising the assertions further takes longer than it saves.
target_compile_options(ptm_tests PRIVATE -Og)
if(NOT CMAKE_UNITY_BUILD)
  # Only files that include it anyway get the precompiled header, so it hides no missing include.
  target_precompile_headers(ptm_tests PRIVATE support/helpers.hpp)
  foreach(source ${sources})
    file(STRINGS ${source} helpers REGEX "^#include \"support/")
    if(NOT helpers)
      set_source_files_properties(${source} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
    endif()
  endforeach()
endif()
if(PTM_CUDA_ON_HOST)
  target_compile_options(ptm_tests PRIVATE ${PTM_CUDA_HEADER_FLAGS} -DPTM_HAS_CURAND)
endif()
gtest_discover_tests(ptm_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                     PROPERTIES TIMEOUT 1800)

if(PTM_HAS_CUDA)
  add_subdirectory(cuda)
endif()

add_test(NAME PackageLarge.BuildsForTheCpuIfNvccCannotServe
         COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DBUILD=${PROJECT_BINARY_DIR}
                 -DCOMPILER=${CMAKE_CXX_COMPILER}
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/package/configure_with_nvcc.cmake)

# Built here too, so that warnings and lint reach them.
foreach(example moments amplitudes)
  add_executable(example_${example} ../examples/${example}.cpp)
  target_link_libraries(example_${example} PRIVATE ptm ptm_internal)
endforeach()
add_test(NAME Examples.GoFromAmplitudesToAVerdict COMMAND example_amplitudes)
set_tests_properties(Examples.GoFromAmplitudesToAVerdict PROPERTIES
                     PASS_REGULAR_EXPRESSION "optimal detects it\nshare certified = 1\n")
add_test(NAME PackageLarge.ServesAnotherProject
         COMMAND ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR} -DCOMPILER=${CMAKE_CXX_COMPILER}
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/package/use_installed.cmake)
