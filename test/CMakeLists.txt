find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS unit_test_framework)

add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC boost_efcm_development Boost::unit_test_framework)
target_include_directories(test_main PUBLIC .)

# Nearly all the time goes into instantiating Eigen, so the files of a program are compiled as one.
function(add_test_program name)
  add_executable(test_${name} ${ARGN})
  target_link_libraries(test_${name} PRIVATE test_main boost_efcm_shared)
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(is_quick_build) # the linker keeps the first copy of each kernel of Eigen's, and these are optimised
    target_link_options(test_${name} PRIVATE $<TARGET_OBJECTS:boost_efcm_compiled>)
  endif()
  if(NOT name STREQUAL "mpi")
    add_test(NAME ${name} COMMAND test_${name} --report_level=short)
    set_tests_properties(${name} PROPERTIES TIMEOUT 900)
  endif()
endfunction()

add_test_program(systems
  problem/operator/dense.cpp problem/operator/properties.cpp problem/operator/structure.cpp
  problem/system/second_order.cpp propagator/choice.cpp propagator/krylov.cpp error/resonance.cpp
  problem/operator/matrix_states.cpp problem/system/finite_elements.cpp
  problem/system/preconditioner.cpp
  derivative/adjoint.cpp derivative/sensitivities.cpp derivative/trajectory.cpp)
target_link_libraries(test_systems PRIVATE Threads::Threads)
add_test_program(steppers
  problem/system/consistent.cpp problem/system/jumps.cpp problem/system/linearized.cpp
  problem/system/mass.cpp problem/system/sparsity.cpp
  error/diagnosis.cpp error/faces.cpp error/leaps.cpp error/mistakes.cpp
  method/cancelling.cpp method/explicit.cpp method/kinetics.cpp method/order.cpp method/radau.cpp
  method/stopping_rule.cpp method/theorems.cpp
  control/choices.cpp control/controller.cpp control/engine.cpp control/options.cpp
  control/origin.cpp control/selector.cpp
  odeint/adaptive.cpp odeint/at_exit.cpp odeint/controlled.cpp odeint/dense_output.cpp
  odeint/drivers.cpp odeint/errors.cpp odeint/exceptions.cpp odeint/names.cpp odeint/progress.cpp
  odeint/repeatability.cpp odeint/tolerances.cpp odeint/events/events.cpp odeint/events/restarts.cpp)
add_test_program(types
  linalg/factors.cpp math/moments.cpp math/quadrature.cpp math/rough_powers.cpp
  odeint/multiprecision.cpp odeint/states.cpp)
add_test_program(drop_in odeint/containers.cpp odeint/idioms.cpp)
add_test_program(portable ports/portable.cpp)

add_test_program(large
  large/allocation.cpp large/estimate.cpp large/forms.cpp large/memory.cpp
  large/paper_problems.cpp large/stiff.cpp)
target_compile_definitions(test_large PRIVATE EIGEN_RUNTIME_NO_MALLOC)
target_compile_options(test_large PRIVATE -O1 -UNDEBUG)

# The trial of a drawn problem, for fixed seeds and for fresh ones.
add_library(trials STATIC families/steppers.cpp families/trial.cpp families/variation.cpp)
if(is_quick_build) # it wraps every call of g
  set_source_files_properties(families/variation.cpp PROPERTIES COMPILE_OPTIONS -O1)
endif()
target_include_directories(trials PUBLIC .)
target_link_libraries(trials PUBLIC families boost_efcm_shared)

add_test_program(families families/derivatives.cpp families/properties.cpp families/reuse.cpp)
target_link_libraries(test_families PRIVATE trials family_derivatives)
set_tests_properties(families PROPERTIES COST 90)
if(UNIX)
  add_executable(soak families/soak.cpp)
  target_link_libraries(soak PRIVATE trials)
endif()

add_test_program(external external/threads.cpp)
target_link_libraries(test_external PRIVATE Threads::Threads)
if(TARGET boost_efcm::fftw)
  target_sources(test_external PRIVATE external/fftw.cpp external/fields.cpp)
  foreach(target test_external test_large test_portable)
    target_compile_definitions(${target} PRIVATE BOOST_EFCM_TEST_FFTW)
    target_link_libraries(${target} PRIVATE boost_efcm::fftw)
  endforeach()
endif()
if(OpenMP_CXX_FOUND)
  target_sources(test_external PRIVATE external/openmp.cpp)
  target_link_libraries(test_external PRIVATE OpenMP::OpenMP_CXX)
endif()

if(TARGET boost_efcm::mpi)
  add_test_program(mpi external/mpi.cpp)
  target_link_libraries(test_mpi PRIVATE boost_efcm::mpi)
  foreach(ranks 1 2 3)
    add_mpi_test(mpi_${ranks} test_mpi ${ranks})
  endforeach()
endif()

# .ci/run builds this one under several compilers.
add_executable(test_fast_math EXCLUDE_FROM_ALL fast_math.cpp)
target_link_libraries(test_fast_math PRIVATE test_main)
target_compile_options(test_fast_math PRIVATE -O2 -ffast-math)
target_link_options(test_fast_math PRIVATE -ffast-math)

# Size checks must hold without assertions too, which the builds with sanitizers show.
if(NOT is_quick_build)
  target_compile_definitions(test_steppers PRIVATE NDEBUG)
endif()
set_tests_properties(large systems steppers PROPERTIES COST 80) # the longest start first

add_library(no_mistake OBJECT compile_errors.cpp)
target_link_libraries(no_mistake PRIVATE boost_efcm_shared)

share_parsing(test_systems test_steppers test_types test_drop_in
  test_mpi no_mistake)
if(is_quick_build AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
  set(shared_flags -include ${parsed_header}
    "-D$<JOIN:$<TARGET_PROPERTY:no_mistake,COMPILE_DEFINITIONS>,$<SEMICOLON>-D>")
endif()

function(add_compile_error_test mistake text)
  set(includes "$<TARGET_PROPERTY:no_mistake,INCLUDE_DIRECTORIES>")
  add_test(NAME compile_error_${mistake} COMMAND ${CMAKE_COMMAND}
    -DCOMPILER=${CMAKE_CXX_COMPILER} -DSTANDARD=${CMAKE_CXX_STANDARD} "-DINCLUDES=${includes}"
    "-DFLAGS=${shared_flags}" -DMISTAKE=${mistake} "-DTEXT=${text}"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors.cmake)
endfunction()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_error_test(N_ABOVE_K "needs 1 <= n <= k")
  add_compile_error_test(K_TOO_LARGE "k may be at most 32")
  add_compile_error_test(WRONG_SIGNATURE "the function must take")
  add_compile_error_test(COMPLEX_ON_REAL "a complex A needs a complex state")
  add_compile_error_test(SPARSE_ON_LIST "needs a contiguous state")
  add_compile_error_test(AMBIGUOUS_SCALARS "make dt const")
  add_compile_error_test(UNITS "Strip units")
  add_compile_error_test(DUAL_NUMBERS "complex step")
  add_compile_error_test(POINTER_STATE "gsl_vector_view_array")
  add_compile_error_test(NO_ALGEBRA "needs an algebra")
  add_compile_error_test(WRONG_PAIR "as for rosenbrock4")
  add_compile_error_test(DENSE_WITH_PATTERN "with a pattern, the Jacobian must take")
  add_compile_error_test(WRONG_SOLVE "solve must take")
  target_compile_options(no_mistake PRIVATE -Werror=shadow)
endif()
