# Settings for the project's own programs. None of them reaches a user's targets.

set(CMAKE_CXX_STANDARD 17 CACHE STRING "The C++ standard of the tests and the examples")
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(OpenMP QUIET)
find_package(Threads REQUIRED)

add_library(boost_efcm_development INTERFACE)
target_link_libraries(boost_efcm_development INTERFACE boost_efcm::boost_efcm)
target_include_directories(boost_efcm_development INTERFACE ${PROJECT_SOURCE_DIR}/example)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(boost_efcm_development INTERFACE -Wall -Wextra -Wpedantic -Wshadow)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # It would else spend a tenth of its time on collecting garbage.
  target_compile_options(boost_efcm_development INTERFACE --param=ggc-min-heapsize=1000000)
  # When optimising, g++ 12 raises these inside its AVX-512 intrinsics and odeint's own steppers.
  if(CMAKE_CXX_FLAGS MATCHES "-O[23]")
    target_compile_options(boost_efcm_development INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
  endif()
endif()

target_link_libraries(boost_efcm_compiled PRIVATE boost_efcm_development)
set_target_properties(boost_efcm_compiled PROPERTIES EXPORT_COMPILE_COMMANDS ON
  CXX_STANDARD ${CMAKE_CXX_STANDARD} CXX_EXTENSIONS OFF)
if(NOT CMAKE_CXX_FLAGS MATCHES "-O" AND NOT CMAKE_BUILD_TYPE)
  set(is_quick_build TRUE)
  # Tests count Eigen's allocations, and some are too large for numerics that are not optimised.
  target_compile_definitions(boost_efcm_compiled PUBLIC EIGEN_RUNTIME_NO_MALLOC)
  target_compile_options(boost_efcm_compiled PRIVATE -O1)
  include(CheckLinkerFlag)
  check_linker_flag(CXX -fuse-ld=gold has_faster_linker)
  target_link_options(boost_efcm_development INTERFACE $<$<BOOL:${has_faster_linker}>:-fuse-ld=gold>)
endif()

# A program that links this has its numerics compiled once for all.
add_library(boost_efcm_shared INTERFACE)
target_link_libraries(boost_efcm_shared INTERFACE boost_efcm_development boost_efcm::compiled)

# Parsing Boost and Eigen is half the time of a short file, so programs with no flags of their own
# share that too.
set(parsed_header ${PROJECT_BINARY_DIR}/CMakeFiles/parsed.dir/cmake_pch.hxx)
file(CONFIGURE OUTPUT parsed.cpp CONTENT "")
add_library(parsed OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/parsed.cpp)
target_link_libraries(parsed PRIVATE boost_efcm_shared)
target_precompile_headers(parsed PRIVATE <boost/numeric/odeint.hpp> <boost_efcm/efcm.hpp>)

function(share_parsing)
  foreach(target IN LISTS ARGN)
    if(is_quick_build AND TARGET ${target})
      target_precompile_headers(${target} REUSE_FROM parsed)
    endif()
  endforeach()
endfunction()

# Runs a program on some ranks of this machine alone.
function(add_mpi_test name target ranks)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                $<TARGET_FILE:${target}> ${ARGN})
  file(STRINGS ${PROJECT_SOURCE_DIR}/.cmake/local_mpi.env open_mpi REGEX "^[A-Z]")
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${open_mpi}" PROCESSORS 2 TIMEOUT 300)
endfunction()
