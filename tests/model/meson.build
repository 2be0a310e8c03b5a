# The mutator and its model, without cmocka, so that a fuzzer can drive them too.
model_sources = files(
  'check.c',
  'coverage.c',
  'ending.c',
  'op_bulk.c',
  'op_control.c',
  'op_inspect.c',
  'op_kinds.c',
  'op_objects.c',
  'op_race.c',
  'op_roots.c',
  'op_scopes.c',
  'op_services.c',
  'op_traced.c',
  'run.c',
  'scenarios.c',
  'shapes.c',
  'shortage.c',
)
model_calls = custom_target(
  'model-calls',
  output: 'calls.h',
  depfile: 'calls.d',
  command: [
    find_program('python3', native: true),
    files('list_calls.py'),
    meson.project_source_root() / 'include',
    '@OUTPUT@',
    '@DEPFILE@',
  ],
)
model_dep = declare_dependency(
  link_with: static_library('test-model', model_sources, model_calls, dependencies: support_dep),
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
