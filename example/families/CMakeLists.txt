# The drawn problems and their peers. The truths take many steps, so this is always optimised.
add_library(families STATIC
  draw.cpp parametrised.cpp peers.cpp problem.cpp truth.cpp
  models/circuit.cpp models/compartments.cpp models/front.cpp models/kinetics.cpp
  models/lattice.cpp models/modes.cpp models/plain.cpp models/wave.cpp
  peers/explicit.cpp peers/implicit.cpp peers/spectral.cpp)
target_link_libraries(families PUBLIC boost_efcm_development)
set_target_properties(families PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
if(NOT CMAKE_CXX_FLAGS MATCHES "-O[123]")
  target_compile_options(families PRIVATE -O1)
endif()

if(TARGET boost_efcm::fftw)
  target_compile_definitions(families PUBLIC BOOST_EFCM_HAS_FFTW)
  target_link_libraries(families PUBLIC boost_efcm::fftw)
endif()

add_library(family_derivatives STATIC derivatives.cpp)
target_link_libraries(family_derivatives PUBLIC families boost_efcm_shared)

# Hairer and Wanner's codes, as gfortran builds them, may come from CMAKE_PREFIX_PATH.
find_library(HAIRER_LIBRARY hairer)
if(HAIRER_LIBRARY)
  target_sources(families PRIVATE peers/hairer.cpp)
  target_compile_definitions(families PRIVATE BOOST_EFCM_HAS_HAIRER)
  target_link_libraries(families PRIVATE ${HAIRER_LIBRARY} gfortran)
endif()
