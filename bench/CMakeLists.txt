add_executable(ptm_bench main.cpp laboratory.cpp repetitions.cpp sampling.cpp scheduling.cpp studies.cpp)
set_target_properties(ptm_bench PROPERTIES OUTPUT_NAME ptm-bench RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(ptm_bench PRIVATE ptm ptm_internal benchmark::benchmark)
install(TARGETS ptm_bench)
