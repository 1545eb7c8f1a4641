add_library(race OBJECT race.cpp)
target_link_libraries(race PUBLIC boost_efcm_development boost_efcm::fftw)

# SUNDIALS comes from CMAKE_PREFIX_PATH, and nothing but these programs needs it.
enable_language(C)
find_package(SUNDIALS QUIET CONFIG)
if(TARGET SUNDIALS::cvode AND TARGET SUNDIALS::arkode AND TARGET SUNDIALS::sunlinsolklu)
  add_library(sundials_peers STATIC sundials.cpp)
  find_path(KLU_HEADERS klu.h PATH_SUFFIXES suitesparse REQUIRED)
  target_include_directories(sundials_peers SYSTEM PRIVATE ${KLU_HEADERS})
  target_link_libraries(sundials_peers PRIVATE SUNDIALS::cvode SUNDIALS::arkode SUNDIALS::sunlinsolklu)
else()
  add_library(sundials_peers STATIC no_sundials.cpp)
endif()
target_link_libraries(sundials_peers PRIVATE boost_efcm_development)

# So does a library `hairer`, of Hairer and Wanner's RADAU, RODAS and DECSOL as gfortran builds them.
find_library(HAIRER_LIBRARY hairer)
add_library(hairer_peers STATIC hairer.cpp)
target_link_libraries(hairer_peers PRIVATE boost_efcm_development)
if(HAIRER_LIBRARY)
  target_compile_definitions(hairer_peers PRIVATE BOOST_EFCM_HAS_HAIRER)
  target_link_libraries(hairer_peers PRIVATE ${HAIRER_LIBRARY} gfortran)
endif()

add_custom_target(benchmarks)
foreach(name oscillators spectral stiff diffusion everyday forms observing scale)
  add_executable(bench_${name} ${name}.cpp)
  target_link_libraries(bench_${name} PRIVATE race sundials_peers hairer_peers boost_efcm_shared)
  add_dependencies(benchmarks bench_${name})
endforeach()
target_link_libraries(bench_scale PRIVATE OpenMP::OpenMP_CXX)

add_example(compile_time compile_time.cpp)
