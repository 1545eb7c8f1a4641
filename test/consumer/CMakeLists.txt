# A project outside the checkout. .ci/adoption builds it against each form of the package.

cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

set(Boost_LIBRARIES the_callers_own)

# As in a project that has Boost and Eigen as subprojects, and no packages of them.
if(OWN_EIGEN)
  add_library(own_boost INTERFACE)
  add_library(Boost::headers ALIAS own_boost)
  add_library(own_eigen INTERFACE)
  add_library(Eigen3::Eigen ALIAS own_eigen)
  target_include_directories(own_eigen INTERFACE ${OWN_EIGEN})
  set(CMAKE_DISABLE_FIND_PACKAGE_Boost ON)
  set(CMAKE_DISABLE_FIND_PACKAGE_Eigen3 ON)
endif()

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(boost_efcm GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${REVISION})
  FetchContent_MakeAvailable(boost_efcm)
  if(TARGET test_main OR TARGET quick_start)
    message(FATAL_ERROR "A subproject must build no tests or examples.")
  endif()
else()
  find_package(boost_efcm 1.0 REQUIRED COMPONENTS ${COMPONENTS})
  # The package has the version of its header.
  math(EXPR version "${boost_efcm_VERSION_MAJOR} * 100000 + ${boost_efcm_VERSION_MINOR} * 100 + ${boost_efcm_VERSION_PATCH}")
  file(WRITE ${PROJECT_BINARY_DIR}/version.cpp
    "#include <boost_efcm/version.hpp>\nstatic_assert(BOOST_EFCM_VERSION == ${version});\n")
  set(version_check ${PROJECT_BINARY_DIR}/version.cpp)
endif()

if(NOT Boost_LIBRARIES STREQUAL "the_callers_own")
  message(FATAL_ERROR "The library changed Boost_LIBRARIES to '${Boost_LIBRARIES}'.")
endif()

foreach(property COMPILE_OPTIONS COMPILE_DEFINITIONS LINK_OPTIONS)
  get_target_property(flags boost_efcm::boost_efcm INTERFACE_${property})
  if(flags)
    message(FATAL_ERROR "The library must set no flags, but sets ${flags}.")
  endif()
endforeach()

add_executable(program quick_start.cpp ${version_check})
target_link_libraries(program PRIVATE boost_efcm::boost_efcm)
foreach(component IN LISTS COMPONENTS)
  target_link_libraries(program PRIVATE boost_efcm::${component})
endforeach()
