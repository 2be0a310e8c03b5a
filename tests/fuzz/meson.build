# In a build instrumented for libFuzzer (see scripts/fuzz.sh) the targets are fuzzers. In any other
# they are tests that replay the seeds, which include each input that once showed a bug.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')

fuzz_targets = {'settings': support_dep, 'cgroup': support_dep, 'api': model_dep}
if get_option('examples')
  fuzz_targets += {
    'reader': declare_dependency(
      link_with: scheme_runtime,
      dependencies: [support_dep, scheme_dependencies],
    ),
  }
endif

foreach name, dependency : fuzz_targets
  target = executable(
    'fuzz-' + name,
    ['fuzz_' + name + '.c'] + (fuzzing ? [] : ['replay.c']),
    link_args: fuzzing ? ['-fsanitize=fuzzer'] : [],
    dependencies: dependency,
  )
  if not fuzzing
    test('fuzz-' + name, target, args: meson.current_source_dir() / 'seeds' / name, suite: 'fuzz', timeout: 300)
  endif
endforeach
