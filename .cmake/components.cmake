# Finds what the library stands on, for the source tree and the installed package alike. These are
# functions so that the caller's variables, such as Boost_LIBRARIES, stay as they are.

# Sets `targets` to those of Boost and Eigen, which the caller may have already, and `problem` to
# what is missing.
function(boost_efcm_find_core targets problem)
  set(${problem} "" PARENT_SCOPE)
  if(NOT TARGET Boost::headers)
    find_package(Boost 1.74 QUIET CONFIG)
  endif()
  if(NOT TARGET Boost::headers)
    set(${problem} "boost_efcm needs Boost 1.74 or later; set Boost_DIR." PARENT_SCOPE)
  endif()
  if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 QUIET CONFIG) # Eigen 5 would refuse a request for 3.4
    if(NOT Eigen3_FOUND OR Eigen3_VERSION VERSION_LESS 3.4)
      set(${problem} "boost_efcm needs Eigen 3.4 or later; set Eigen3_DIR." PARENT_SCOPE)
    endif()
  endif()
  set(found Boost::headers Eigen3::Eigen)
  # Where Boost is a subproject, each library has its headers apart.
  foreach(library array math mp11 numeric_odeint numeric_ublas range)
    if(TARGET Boost::${library})
      list(APPEND found Boost::${library})
    endif()
  endforeach()
  set(${targets} ${found} PARENT_SCOPE)
endfunction()

# boost_efcm::compiled builds the numerics once, from the sources in `folder`, with the flags of the
# calling project.
function(boost_efcm_add_compiled folder)
  if(NOT TARGET boost_efcm::compiled)
    set(sources dense derivatives krylov methods)
    list(TRANSFORM sources REPLACE ".+" "${folder}/boost_efcm/compiled/\\0.cpp")
    add_library(boost_efcm_compiled STATIC EXCLUDE_FROM_ALL ${sources})
    add_library(boost_efcm::compiled ALIAS boost_efcm_compiled)
    target_link_libraries(boost_efcm_compiled PUBLIC boost_efcm::boost_efcm)
    target_compile_definitions(boost_efcm_compiled PUBLIC BOOST_EFCM_COMPILED)
    set_target_properties(boost_efcm_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
    if(MSVC OR MINGW) # its object files have more sections than the old format can hold
      target_compile_options(boost_efcm_compiled PRIVATE $<IF:$<BOOL:${MSVC}>,/bigobj,-Wa$<COMMA>-mbig-obj>)
    endif()
  endif()
endfunction()

# The others define their target if they find what it needs.

# boost_efcm::fftw links FFTW in double precision, and in float and long double where they exist.
function(boost_efcm_find_fftw)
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
endfunction()

# boost_efcm::mpi links MPI and Boost.MPI.
function(boost_efcm_find_mpi)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND AND NOT (TARGET Boost::mpi AND TARGET Boost::serialization))
    find_package(Boost 1.74 QUIET CONFIG OPTIONAL_COMPONENTS mpi serialization)
  endif()
  if(MPI_CXX_FOUND AND TARGET Boost::mpi AND TARGET Boost::serialization
     AND NOT TARGET boost_efcm::mpi)
    add_library(boost_efcm::mpi INTERFACE IMPORTED)
    target_link_libraries(boost_efcm::mpi INTERFACE
      boost_efcm::boost_efcm Boost::mpi Boost::serialization MPI::MPI_CXX)
  endif()
endfunction()
