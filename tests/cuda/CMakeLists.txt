# The real back end, linked against a scripted stand-in for the runtime that runs nvcc's PTX on the
# CPU. That names the calls as CUDA 13 does. Where it lacked one, NVIDIA's library would come in,
# and the link would fail.
find_package(Python3 3.10 QUIET COMPONENTS Interpreter)
set(with_ptx ${CMAKE_CUDA_ARCHITECTURES})
list(FILTER with_ptx EXCLUDE REGEX "-real$|^native$")
if(NOT CUDAToolkit_VERSION_MAJOR EQUAL 13 OR NOT Python3_FOUND OR NOT with_ptx)
  message(STATUS "The tests of the device code are left out: they need CUDA Toolkit 13, "
                 "Python 3.10 and an architecture with PTX")
  return()
endif()

# Makes the library ptx_<name> of so many files from the PTX in `input`.
function(ptm_translate_ptx name input files)
  file(GLOB translator CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tools/ptx_to_cpp/*.py)
  foreach(number RANGE 1 ${files})
    list(APPEND outputs ${CMAKE_CURRENT_BINARY_DIR}/${name}_${number}.cpp)
  endforeach()
  add_custom_command(OUTPUT ${outputs}
                     COMMAND Python3::Interpreter -B -m ptx_to_cpp ${input} ${name} ${outputs}
                     DEPENDS ${input} ${translator} ${ARGN}
                     WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/tools
                     COMMENT "Translating the PTX of the ${name}" VERBATIM)
  add_library(ptx_${name} STATIC ${outputs})
  # Without compile commands, generated code is not linted.
  set_target_properties(ptx_${name} PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  target_include_directories(ptx_${name} PRIVATE ..)
  target_compile_features(ptx_${name} PRIVATE cxx_std_20)
  target_compile_options(ptx_${name} PRIVATE -O1 -g0 -fwrapv -fno-strict-aliasing -ffp-contract=off
                         -fno-math-errno)
endfunction()
ptm_translate_ptx(product $<TARGET_OBJECTS:ptm_cuda> 8 ptm_cuda)
ptm_translate_ptx(probes ${CMAKE_CURRENT_SOURCE_DIR}/ptx/probes.ptx 1)

add_library(scripted_runtime OBJECT ptx/launch.cpp ptx/memory.cpp ptx/warp.cpp scripted/runtime.cpp)
target_include_directories(scripted_runtime PUBLIC ..)
target_include_directories(scripted_runtime SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(scripted_runtime PUBLIC ptm ptm_internal ptx_product)

add_executable(ptm_ptx $<TARGET_OBJECTS:ptm_cli>)
target_link_libraries(ptm_ptx PRIVATE scripted_runtime $<$<BOOL:${PTM_HAS_MPI}>:MPI::MPI_CXX>)
set_target_properties(ptm_ptx PROPERTIES LINKER_LANGUAGE CXX
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(cuda_tests ${sources})
add_dependencies(cuda_tests ptm_cli ptm_ptx)
target_link_libraries(cuda_tests PRIVATE scripted_runtime ptx_probes GTest::gtest_main)
target_compile_definitions(cuda_tests PRIVATE PTM_PROGRAM="$<TARGET_FILE:ptm_cli>"
                           PTM_PTX_PROGRAM="$<TARGET_FILE:ptm_ptx>")
target_compile_options(cuda_tests PRIVATE -Og)
gtest_discover_tests(cuda_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)
