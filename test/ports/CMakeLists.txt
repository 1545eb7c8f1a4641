# A small set of the tests, as a project that needs no compiled library of its platform. HEADERS is
# a folder with those of Boost and Eigen. See .ci/ports.

cmake_minimum_required(VERSION 3.21)
project(ports LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_FIND_ROOT_PATH ${HEADERS})
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)

foreach(name Boost::headers Eigen3::Eigen)
  add_library(${name} INTERFACE IMPORTED)
  target_include_directories(${name} INTERFACE ${HEADERS})
endforeach()
set(BOOST_EFCM_INSTALL OFF)
add_subdirectory(${root} library)
target_compile_options(boost_efcm_compiled PRIVATE -O1)

add_library(boost_efcm_development INTERFACE)
target_link_libraries(boost_efcm_development INTERFACE boost_efcm::boost_efcm)
target_include_directories(boost_efcm_development INTERFACE ${root}/example ${root}/test)
add_library(boost_efcm_shared INTERFACE)
target_link_libraries(boost_efcm_shared INTERFACE boost_efcm_development boost_efcm::compiled)
add_subdirectory(${root}/example/families families EXCLUDE_FROM_ALL)

set(tests
  derivative/adjoint derivative/trajectory error/diagnosis error/faces linalg/factors math/moments
  math/quadrature math/rough_powers method/order method/radau odeint/adaptive odeint/dense_output
  odeint/events/restarts odeint/repeatability problem/operator/dense problem/system/mass
  problem/system/second_order problem/system/sparsity propagator/choice propagator/krylov)
set(trials families/steppers families/trial families/variation ports/seeds)
foreach(part tests trials)
  list(TRANSFORM ${part} REPLACE ".+" "${root}/test/\\0.cpp")
  add_library(${part} OBJECT ${${part}})
  target_link_libraries(${part} PRIVATE boost_efcm_shared families)
  set_target_properties(${part} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()

find_package(Threads REQUIRED)
add_executable(test_port main.cpp portable.cpp)
target_link_libraries(test_port PRIVATE tests trials families boost_efcm_shared Threads::Threads)
target_link_options(test_port PRIVATE $<TARGET_OBJECTS:boost_efcm_compiled>) # as for the other tests
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_link_options(test_port PRIVATE -static)
endif()
