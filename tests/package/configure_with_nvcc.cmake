# Configures the project with scripts in the place of nvcc, which are too old or reject the host
# compiler. It takes SOURCE, BUILD and COMPILER.
set(scratch ${BUILD}/nvcc_trials)
file(REMOVE_RECURSE ${scratch})

function(expect name release choice succeeds message)
  set(nvcc ${scratch}/${name}/nvcc)
  file(WRITE ${nvcc} "#!/bin/sh\n[ \"$1\" = --version ] && echo 'release ${release}, V' && exit\n"
                     "echo 'unsupported GNU version' >&2; exit 1\n")
  file(CHMOD ${nvcc} PERMISSIONS OWNER_READ OWNER_EXECUTE)
  execute_process(
    COMMAND ${CMAKE_COMMAND} -E env CUDACXX=${nvcc} ${CMAKE_COMMAND} -S ${SOURCE} -B ${scratch}/${name}
            -DCMAKE_CXX_COMPILER=${COMPILER} -DPTM_CUDA=${choice} -DPTM_CUDA_ON_HOST=AUTO
            -DPTM_MPI=OFF -DPTM_BENCH=OFF -DBUILD_TESTING=OFF
    RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  string(REGEX REPLACE "[ \n]+" " " output "${output}")
  if((succeeds AND status) OR (NOT succeeds AND NOT status) OR NOT output MATCHES "${message}")
    message(FATAL_ERROR "${name}: status ${status}: ${output}")
  endif()
endfunction()

expect(old 11.8 AUTO TRUE "CPU only.*CUDA 11.8.*CUDA back end: OFF")
expect(picky 12.0 AUTO TRUE "CPU only.*unsupported GNU version.*CUDA back end: OFF")
expect(required 11.8 ON FALSE "CUDA 11.8.*PTM_CUDA=OFF")
file(REMOVE_RECURSE ${scratch})
