include(CMakeFindDependencyMacro)
find_dependency(Boost 1.74 CONFIG)
find_dependency(Eigen3 3.4 CONFIG)

include("${CMAKE_CURRENT_LIST_DIR}/boost_efcmTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/components.cmake")

if("fftw" IN_LIST boost_efcm_FIND_COMPONENTS)
  boost_efcm_find_fftw()
endif()
if("mpi" IN_LIST boost_efcm_FIND_COMPONENTS)
  boost_efcm_find_mpi()
endif()

foreach(_boost_efcm_part IN LISTS boost_efcm_FIND_COMPONENTS)
  if(TARGET boost_efcm::${_boost_efcm_part})
    set(boost_efcm_${_boost_efcm_part}_FOUND TRUE)
  elseif(boost_efcm_FIND_REQUIRED_${_boost_efcm_part})
    set(boost_efcm_FOUND FALSE)
    set(boost_efcm_NOT_FOUND_MESSAGE
      "There is no component '${_boost_efcm_part}' here: fftw needs FFTW 3, and mpi needs Boost.MPI.")
  endif()
endforeach()
