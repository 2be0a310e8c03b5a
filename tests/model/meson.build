# The mutator and its model, without cmocka, so that a fuzzer can drive them too.
model_sources = files(
  'check.c',
  'op_control.c',
  'op_objects.c',
  'op_roots.c',
  'op_services.c',
  'run.c',
  'scenarios.c',
  'shapes.c',
)
model_dep = declare_dependency(
  link_with: static_library('test-model', model_sources, dependencies: support_dep),
  dependencies: support_dep,
)

model_program = executable('test-model', 'main.c', 'test_model.c', dependencies: [model_dep, harness_dep, jemalloc_dep])
test('model', model_program, args: 'serial_*', suite: 'core', timeout: 600, priority: 1)
test('model-concurrent', model_program, args: 'concurrent_*', suite: 'threads', timeout: 600, priority: 1)

if jemalloc_dep.found()
  test(
    'model-without-jemalloc',
    executable('test-model-libc', 'main.c', 'test_model.c', dependencies: [model_dep, harness_dep]),
    args: '*_scenarios/refcount',
    suite: 'core',
    timeout: 600,
  )
endif
