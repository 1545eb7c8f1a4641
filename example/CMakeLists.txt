# The short examples are tests too. The others are built by their targets, or by ./run.

function(add_example name source)
  add_executable(${name} ${ARGN} ${source})
  target_link_libraries(${name} PRIVATE boost_efcm_shared)
endfunction()

# add_tested_example(NAME SOURCE [ARGUMENT...]). The manual may quote only these.
function(add_tested_example name source)
  add_example(${name} ${source})
  add_test(NAME example_${name} COMMAND ${name} ${ARGN})
  set(tested ${tested} ${source} PARENT_SCOPE)
endfunction()

foreach(name quick_start tutorial pitfalls poincare_section robertson extending)
  add_tested_example(${name} ${name}.cpp)
endforeach()
# x(1) of the Duffing spring is cn(sqrt(2501) | 1/5002) = 0.96690.
set_tests_properties(example_quick_start PROPERTIES PASS_REGULAR_EXPRESSION "\n1 0\\.9669")
set_tests_properties(example_poincare_section PROPERTIES COST 50
  PASS_REGULAR_EXPRESSION "0\\.55: [4-7].. crossings")

foreach(name fit_rates mechanics models quantum shape_pulse steady_state)
  add_tested_example(${name} recipes/${name}.cpp)
endforeach()
target_link_libraries(models PRIVATE Threads::Threads)

# The demo needs too little of the numerics to wait for all of them.
add_executable(demo EXCLUDE_FROM_ALL paper/demo.cpp paper/demo_oscillators.cpp)
target_link_libraries(demo PRIVATE boost_efcm_development)
add_example(reproduce paper/reproduce.cpp EXCLUDE_FROM_ALL)

add_example(allen_cahn pde/allen_cahn.cpp EXCLUDE_FROM_ALL)
add_example(brusselator pde/brusselator.cpp EXCLUDE_FROM_ALL)
add_example(heat_wave_ilut pde/heat_wave_ilut.cpp EXCLUDE_FROM_ALL)
add_custom_target(pde_examples DEPENDS allen_cahn brusselator heat_wave_ilut)
if(TARGET boost_efcm::fftw)
  add_tested_example(kuramoto_sivashinsky pde/kuramoto_sivashinsky.cpp)
  add_tested_example(navier_stokes recipes/navier_stokes.cpp 16)
  add_tested_example(turing_fft pde/turing_fft.cpp 16)
  add_example(schrodinger pde/schrodinger.cpp EXCLUDE_FROM_ALL)
  add_example(gray_scott pde/gray_scott.cpp EXCLUDE_FROM_ALL)
  foreach(name kuramoto_sivashinsky schrodinger gray_scott navier_stokes turing_fft)
    target_link_libraries(${name} PRIVATE boost_efcm::fftw)
    add_dependencies(pde_examples ${name})
  endforeach()
else() # they cannot be run here, but the manual is still held to their text
  list(APPEND tested pde/kuramoto_sivashinsky.cpp recipes/navier_stokes.cpp pde/turing_fft.cpp)
endif()
list(TRANSFORM tested PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
add_test(NAME manual COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DSOURCES=${tested}"
                             -P ${PROJECT_SOURCE_DIR}/test/manual.cmake)

if(TARGET boost_efcm::mpi)
  foreach(name fisher_mpi flame_mpi)
    add_example(${name} pde/${name}.cpp EXCLUDE_FROM_ALL)
    target_link_libraries(${name} PRIVATE boost_efcm::mpi)
    add_dependencies(pde_examples ${name})
  endforeach()
endif()

share_parsing(quick_start tutorial robertson extending kuramoto_sivashinsky mechanics models quantum
  navier_stokes fit_rates shape_pulse turing_fft pitfalls steady_state poincare_section)

add_subdirectory(families)

if(TARGET boost_efcm::fftw AND OpenMP_CXX_FOUND AND UNIX)
  add_subdirectory(benchmark EXCLUDE_FROM_ALL)
endif()
