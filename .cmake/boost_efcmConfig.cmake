include("${CMAKE_CURRENT_LIST_DIR}/components.cmake")
boost_efcm_find_core(_boost_efcm_dependencies boost_efcm_NOT_FOUND_MESSAGE)
if(boost_efcm_NOT_FOUND_MESSAGE)
  set(boost_efcm_FOUND FALSE)
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/boost_efcmTargets.cmake")
set_property(TARGET boost_efcm::boost_efcm
  PROPERTY INTERFACE_LINK_LIBRARIES ${_boost_efcm_dependencies})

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
