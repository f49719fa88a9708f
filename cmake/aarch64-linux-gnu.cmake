# Cross-compiles for 64-bit ARM on Debian, against its packages for the architecture arm64.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64)

# Only Boost's headers are used, and Debian files their description under the host's architecture.
file(GLOB Boost_DIR /usr/lib/*/cmake/Boost-*)
file(GLOB boost_headers_DIR /usr/lib/*/cmake/boost_headers-*)
