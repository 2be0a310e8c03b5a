harness_programs += [
  [
    'hazards',
    files(
      'test_coroutines.c',
      'test_finalization.c',
      'test_graphs.c',
      'test_host.c',
      'test_limits.c',
      'test_placement.c',
      'test_roots.c',
    ),
    'core',
  ],
  ['fork', files('test_fork.c'), 'core'],
  ['thread-hazards', files('test_threads.c'), 'threads'],
]
