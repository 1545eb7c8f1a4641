# The optional parts, for the source tree and the installed package alike. Each macro defines its
# target if it finds what that needs.

# boost_efcm::fftw links FFTW in double precision, and in float and long double where they exist.
macro(boost_efcm_find_fftw)
  find_path(BOOST_EFCM_FFTW_INCLUDE_DIR fftw3.h)
  find_library(BOOST_EFCM_FFTW_LIBRARY fftw3)
  find_library(BOOST_EFCM_FFTWF_LIBRARY fftw3f)
  find_library(BOOST_EFCM_FFTWL_LIBRARY fftw3l)
  if(BOOST_EFCM_FFTW_INCLUDE_DIR AND BOOST_EFCM_FFTW_LIBRARY AND NOT TARGET boost_efcm::fftw)
    add_library(boost_efcm::fftw INTERFACE IMPORTED GLOBAL)
    target_include_directories(boost_efcm::fftw INTERFACE "${BOOST_EFCM_FFTW_INCLUDE_DIR}")
    target_link_libraries(boost_efcm::fftw INTERFACE boost_efcm::boost_efcm
      "${BOOST_EFCM_FFTW_LIBRARY}"
      "$<$<BOOL:${BOOST_EFCM_FFTWF_LIBRARY}>:${BOOST_EFCM_FFTWF_LIBRARY}>"
      "$<$<BOOL:${BOOST_EFCM_FFTWL_LIBRARY}>:${BOOST_EFCM_FFTWL_LIBRARY}>")
  endif()
endmacro()

# boost_efcm::mpi links MPI and Boost.MPI.
macro(boost_efcm_find_mpi)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    find_package(Boost 1.74 QUIET CONFIG OPTIONAL_COMPONENTS mpi serialization)
  endif()
  if(TARGET Boost::mpi AND TARGET Boost::serialization AND NOT TARGET boost_efcm::mpi)
    add_library(boost_efcm::mpi INTERFACE IMPORTED)
    target_link_libraries(boost_efcm::mpi INTERFACE
      boost_efcm::boost_efcm Boost::mpi Boost::serialization MPI::MPI_CXX)
  endif()
endmacro()
