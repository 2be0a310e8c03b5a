# The library's internals and the helpers that need no cmocka.
support_dep = declare_dependency(
  include_directories: internal_include,
  compile_args: host_machine.cpu_family() == build_machine.cpu_family() ? [] : ['-DEMULATED=1'],
  link_with: static_library(
    'test-support',
    files('modes.c', 'objects.c', 'process.c', 'schedule.c'),
    include_directories: internal_include,
  ),
  dependencies: tenure_dep,
)

# Adds TEST and a main function.
harness_dep = declare_dependency(
  link_with: static_library(
    'test-harness',
    files('harness.c', 'main.c', 'markings.c'),
    dependencies: [support_dep, cmocka_dep],
  ),
  dependencies: [support_dep, cmocka_dep],
)
