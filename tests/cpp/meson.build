if not add_languages('cpp', required: false, native: false)
  subdir_done()
endif

cpp_options = ['cpp_std=c++17', 'warning_level=3']
test(
  'cpp-classes',
  executable(
    'test-classes',
    'test_classes.cpp',
    dependencies: [tenure_dep, cmocka_dep],
    cpp_args: '-Wshadow',
    override_options: cpp_options,
  ),
  suite: 'core',
  timeout: 300,
)

if get_option('b_sanitize') == 'none' and get_option('optimization') in ['2', '3'] and not meson.is_cross_build()
  if find_program('valgrind', required: false).found()
    test(
      'cpp-fast-paths',
      find_program('count_instructions.sh'),
      args: executable('fast-paths', 'fast_paths.cpp', dependencies: tenure_dep, override_options: cpp_options),
      suite: 'core',
      timeout: 300,
    )
  endif
endif
