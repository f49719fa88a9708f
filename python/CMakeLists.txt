# The extension module and the command, as scikit-build-core puts them into a wheel.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module
             ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
set(CMAKE_UNITY_BUILD OFF)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
# nanobind takes the stable ABI from Python 3.12 on.
nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS ${sources})
set_target_properties(_core PROPERTIES UNITY_BUILD ON)
target_link_libraries(_core PRIVATE ptm ptm_internal)
# The static CUDA runtime must not meet another one in the same interpreter.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
nanobind_add_stub(_core_stub MODULE _core OUTPUT _core.pyi PYTHON_PATH $<TARGET_FILE_DIR:_core>
                  DEPENDS _core)

install(TARGETS _core LIBRARY DESTINATION ptmoments)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_core.pyi DESTINATION ptmoments)
install(TARGETS ptm_cli RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
if(PTM_BUNDLED_LICENSES)
  install(DIRECTORY ${PTM_BUNDLED_LICENSES}/ DESTINATION ptmoments/bundled_licenses)
endif()
