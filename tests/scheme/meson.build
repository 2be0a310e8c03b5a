# `--compile` makes programs for the build machine to run, so a cross build has none of these.
if not get_option('examples') or meson.is_cross_build()
  subdir_done()
endif

scheme_tests = []
foreach name : [
  'cache',
  'chart',
  'coroutines',
  'graph',
  'isomers',
  'parser',
  'permutations',
  'recursion',
  'rewrite',
  'streams',
]
  scheme_tests += [['program', name]]
endforeach
foreach name : ['control', 'data', 'descriptors', 'forms', 'numbers', 'ports', 'symbols']
  scheme_tests += [['language', name]]
endforeach
foreach group : [
  'depth',
  'emitted_c',
  'encodings',
  'errors',
  'guile',
  'heap',
  'port_finalization',
  'prompt',
]
  scheme_tests += [[group]]
endforeach

# Under sanitizers, CI has time only for these.
scheme_sample = ['cache', 'graph', 'port_finalization']

foreach words : scheme_tests
  test(
    '-'.join(words),
    find_program('python3'),
    args: [files('test_scheme.py'), tenure_scheme, words],
    suite: words[-1] in scheme_sample ? ['scheme'] : ['scheme', 'long'],
    timeout: 600,
    priority: words[0] == 'heap' ? 1 : 0, # the longest
  )
endforeach
