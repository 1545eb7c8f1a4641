cmake_minimum_required(VERSION 3.21)

include(.cmake/version.cmake)
boost_efcm_read_version(_boost_efcm_version)
project(boost_efcm VERSION ${_boost_efcm_version} LANGUAGES CXX
        DESCRIPTION "Exponential Fourier collocation methods for Boost.Odeint")

include(GNUInstallDirs)

add_library(boost_efcm INTERFACE)
add_library(boost_efcm::boost_efcm ALIAS boost_efcm)
target_include_directories(boost_efcm INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(boost_efcm INTERFACE cxx_std_17)

include(.cmake/components.cmake)
boost_efcm_find_core(dependencies problem)
if(problem)
  message(FATAL_ERROR "${problem}")
endif()
# A parent's own targets could not be exported, so the installed package links these itself.
target_link_libraries(boost_efcm INTERFACE "$<BUILD_INTERFACE:${dependencies}>")
boost_efcm_add_compiled(${PROJECT_SOURCE_DIR}/include)
boost_efcm_find_fftw()

option(BOOST_EFCM_INSTALL "Install the headers, the manual and the CMake package" ON)
if(BOOST_EFCM_INSTALL)
  include(.cmake/packaging.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests and the examples" ON)
  if(BUILD_TESTING)
    enable_testing()
    boost_efcm_find_mpi()
    include(.cmake/development.cmake)
    add_subdirectory(test)
    add_subdirectory(example)
  endif()
endif()
