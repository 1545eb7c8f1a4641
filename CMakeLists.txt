cmake_minimum_required(VERSION 3.21)
project(boost_efcm VERSION 1.0.0 LANGUAGES CXX
        DESCRIPTION "Exponential Fourier collocation methods for Boost.Odeint")

include(GNUInstallDirs)

add_library(boost_efcm INTERFACE)
add_library(boost_efcm::boost_efcm ALIAS boost_efcm)
target_include_directories(boost_efcm INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(boost_efcm INTERFACE cxx_std_17)

find_package(Boost 1.74 REQUIRED CONFIG)
find_package(Eigen3 3.4 REQUIRED CONFIG)
target_link_libraries(boost_efcm INTERFACE Boost::headers Eigen3::Eigen)

include(.cmake/components.cmake)
boost_efcm_find_fftw()
include(.cmake/packaging.cmake)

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
