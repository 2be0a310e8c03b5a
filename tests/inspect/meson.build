test(
  'inspect',
  executable(
    'test-inspect',
    'faults.c',
    'test_cgroups.c',
    'test_queries.c',
    'test_settings.c',
    'test_stress.c',
    'test_summary.c',
    'test_verify.c',
    dependencies: [harness_dep, jemalloc_dep],
  ),
  suite: 'inspect',
  timeout: 300,
)

samples = executable('test-samples', 'test_samples.c', dependencies: [harness_dep, jemalloc_dep])
test('samples', samples, suite: 'inspect', timeout: 300)
test('thread-samples', samples, args: 'threads_*', suite: 'threads', timeout: 300)

test(
  'settings-page',
  executable('settings-page', 'settings_page.c', dependencies: support_dep),
  args: files('../../docs/settings.md'),
  suite: 'inspect',
)

inspect_python = find_program('python3', native: true)
inspect_subject = executable('subject', 'subject.c', dependencies: tenure_dep)
inspect_scripts = [['reports', files('test_reports.py'), [inspect_subject]]]

# These watch an ordinary build of the library, as an embedder would have.
if get_option('b_sanitize') == 'none' and not meson.is_cross_build()
  inspect_scripts += [
    [
      'walkthrough',
      files('test_walkthrough.py'),
      [executable('mistakes', 'mistakes.c', c_args: '-g', dependencies: tenure_dep)],
    ],
  ]
  placed_library = shared_library(
    'placed',
    'placed_library.c',
    c_args: ['-g', '-isystem', meson.current_source_dir() / '../compat/released/1.0'],
    link_with: tenure_libraries.get_shared_lib(),
  )
  placed = executable(
    'placed',
    'placed.c',
    c_args: '-g',
    include_directories: public_include,
    link_with: [placed_library, tenure_libraries.get_shared_lib()],
    pie: true,
  )
  inspect_scripts += [['places', files('test_places.py'), [placed]]]
  if find_program('go', required: false).found()
    inspect_scripts += [
      ['profile-lines', files('test_profile.py'), [placed, 'Lines']],
      ['profile-files', files('test_profile.py'), [inspect_subject, 'Files']],
    ]
  endif
  if find_program('npm', required: false).found()
    inspect_scripts += [['readers', files('../readers/test_readers.py'), [inspect_subject]]]
  endif
  if cc.links('int main(void) { return 0; }', args: '-fsanitize=address', name: 'AddressSanitizer')
    sanitized_client = executable(
      'tool-client-asan',
      'tool_client.c',
      c_args: ['-fsanitize=address', '-g'],
      link_args: '-fsanitize=address',
      dependencies: tenure_dep,
    )
    inspect_scripts += [['asan-client', files('test_tools.py'), [sanitized_client, 'Sanitizer']]]
    if jemalloc_dep.found()
      jemalloc_client = executable(
        'tool-client-asan-jemalloc',
        'tool_client.c',
        c_args: ['-fsanitize=address', '-g'],
        link_args: ['-fsanitize=address', '-Wl,--no-as-needed'],
        dependencies: [tenure_dep, jemalloc_dep],
      )
      inspect_scripts += [
        ['asan-jemalloc-client', files('test_tools.py'), [jemalloc_client, 'BesideJemalloc']],
      ]
    endif
  endif
  if find_program('valgrind', required: false).found()
    plain_client = executable('tool-client', 'tool_client.c', dependencies: tenure_dep)
    inspect_scripts += [['valgrind-client', files('test_tools.py'), [plain_client, 'Valgrind']]]
  endif
endif

foreach script : inspect_scripts
  test(
    script[0],
    inspect_python,
    args: [script[1], script[2]],
    env: {
      'PYTHONPATH': meson.current_source_dir(),
      'READERS': meson.current_build_dir() / 'readers',
    },
    suite: 'inspect',
    timeout: 600,
  )
endforeach
