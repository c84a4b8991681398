# The settings of the project's own code. Further arguments are compiler flags.
function(syncbound_internal target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src
                                               ${PROJECT_SOURCE_DIR}/cpp/include)
  target_compile_features(${target} PRIVATE cxx_std_17)
  syncbound_flags(${target} ${ARGN})
  # Our Eigen gets a namespace of its own. Otherwise the linker could merge its inline functions,
  # such as the allocator, with a consumer's that were compiled for another alignment.
  target_compile_definitions(${target} PRIVATE Eigen=syncbound_eigen)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

add_library(syncbound
  src/support/check.cpp src/support/workers.cpp
  src/kernels/dispatch.cpp
  src/link/alphabet.cpp src/link/constellations.cpp src/link/link.cpp src/link/pilots.cpp
  src/waveform/ambiguity.cpp src/waveform/layout.cpp src/waveform/pulse.cpp
  src/waveform/sampled_pulse.cpp
  src/observation/correlation_tables.cpp src/observation/group_tables.cpp
  src/observation/sample_tables.cpp src/observation/window.cpp
  src/estimator/cramer_rao.cpp src/estimator/estimation_error.cpp src/estimator/estimator.cpp
  src/estimator/filter_bank.cpp src/estimator/information.cpp
  src/estimator/likelihood_search.cpp src/estimator/recording.cpp src/estimator/rect_search.cpp
  src/estimator/rrc_search.cpp src/estimator/search_grid.cpp src/estimator/synchronizer.cpp
  src/detector/false_alarms.cpp src/detector/gamma.cpp src/detector/histogram.cpp
  src/detector/noise_maximum.cpp src/detector/threshold.cpp
  src/channel/block_channel.cpp src/channel/turn.cpp
  src/mgf/block_mgf.cpp src/mgf/gaussian.cpp src/mgf/markov.cpp src/mgf/symbol_integrals.cpp
  src/tail/conditional.cpp src/tail/converse.cpp src/tail/laplace.cpp src/tail/saddlepoint.cpp
  src/tail/evaluation.cpp src/tail/packet_cgf.cpp src/tail/scorer.cpp src/tail/transmitter.cpp
  src/proposal/data_targets.cpp src/proposal/delay_law.cpp src/proposal/frequency_plan.cpp
  src/proposal/gain_laws.cpp src/proposal/severity.cpp src/proposal/look_alike.cpp
  src/proposal/mixture_tables.cpp src/proposal/mixture_sampler.cpp src/proposal/timing_plan.cpp
  src/sampling/best_s.cpp src/sampling/convergence.cpp src/sampling/fade_mixture.cpp
  src/sampling/general_sampler.cpp src/sampling/measurement.cpp src/sampling/moves.cpp
  src/sampling/packet.cpp src/sampling/particles.cpp src/sampling/refinement.cpp
  src/sampling/simulated_draws.cpp src/sampling/simulator.cpp src/sampling/steady_link.cpp
  src/sampling/trial.cpp src/sampling/usual_failures.cpp
  src/adaptation/cross_entropy.cpp src/adaptation/elite_sample.cpp src/adaptation/pool_tilts.cpp
  src/adaptation/tilted_sampler.cpp src/adaptation/tilted_trial.cpp
  src/average/averager.cpp src/average/cross_check.cpp
  src/search/crossing.cpp src/search/max_bits.cpp src/search/pilots.cpp src/search/question.cpp
  src/search/required_snr.cpp src/search/choice_of_bound.cpp src/search/loss_budget.cpp
  src/search/causes.cpp)
add_library(syncbound::syncbound ALIAS syncbound)
syncbound_internal(syncbound)
target_include_directories(syncbound INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(syncbound PUBLIC cxx_std_17)
# An installed library needs no Eigen, so its package config adds that only where it finds one.
target_link_libraries(syncbound PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen> Threads::Threads)
# With no DEFINE_SYMBOL, static and shared builds have the same objects: switching only relinks.
set_target_properties(syncbound PROPERTIES DEFINE_SYMBOL "" VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set_property(SOURCE src/kernels/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS
             SYNCBOUND_VERSION="${PROJECT_VERSION}")

# One set of kernel sources, compiled once an instruction set into a namespace of that name.
function(syncbound_kernels isa)
  set(sources src/kernels/vector/repeat.cpp src/kernels/vector/table.cpp
              src/waveform/vector/modulate.cpp
              src/estimator/vector/correlate.cpp src/mgf/vector/quadrature.cpp
              src/tail/vector/saddles.cpp src/tail/vector/transmit.cpp
              src/sampling/vector/normals.cpp
              src/proposal/vector/groups.cpp src/proposal/vector/resampling.cpp)
  add_library(syncbound_${isa} OBJECT ${sources})
  syncbound_internal(syncbound_${isa} -ffp-contract=fast ${ARGN})
  target_compile_definitions(syncbound_${isa} PRIVATE SYNCBOUND_ISA=${isa} SYNCBOUND_ISA_NAME="${isa}")
  set_target_properties(syncbound_${isa} PROPERTIES UNITY_BUILD OFF)  # They share local names.
  target_sources(syncbound PRIVATE $<TARGET_OBJECTS:syncbound_${isa}>)
endfunction()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" SYNCBOUND_X86_64)
if(SYNCBOUND_X86_64)
  # Each set has its own width, whatever a parent's -march or -m flags allow.
  syncbound_kernels(portable -mno-avx)
  syncbound_kernels(avx2 -mavx2 -mfma -mno-avx512f)
  syncbound_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
  set_property(SOURCE src/kernels/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS
               SYNCBOUND_X86_KERNELS)
else()
  syncbound_kernels(portable)
endif()

if(SYNCBOUND_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 2.12 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS bindings/bounds.cpp bindings/estimation.cpp bindings/link.cpp
                      bindings/module.cpp bindings/probes.cpp)
  syncbound_internal(_core)
  target_link_libraries(_core PRIVATE syncbound)
  install(TARGETS _core DESTINATION syncbound)
endif()
