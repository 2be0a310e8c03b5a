harness_programs += [
  [
    'hazards',
    files(
      'test_coroutines.c',
      'test_finalization.c',
      'test_graphs.c',
      'test_host.c',
      'test_jumps.c',
      'test_limits.c',
      'test_placement.c',
      'test_process.c',
      'test_room.c',
      'test_roots.c',
    ),
    'core',
  ],
  ['fork', files('test_fork.c'), 'core'],
  ['thread-hazards', files('test_threads.c'), 'threads'],
  ['stack-hazards', files('registers.c', 'test_conservative.c'), 'threads'],
  ['marking-hazards', files('test_last_rites.c', 'test_stores.c'), 'threads'],
  ['reuse', files('test_reuse.c'), 'core'],
  ['sharing', files('test_progress.c', 'test_racing_counts.c', 'test_thread_exit.c'), 'threads'],
]

foreach jump : [['none', false], ['goto', true], ['switch', true]]
  test(
    'jump-past-roots-' + jump[0],
    find_program('env', native: true),
    args: cc.cmd_array() + [
      '-fsyntax-only',
      '-DBY_' + jump[0].to_upper(),
      '-I' + meson.project_source_root() / 'include',
      files('jumps_past_roots.c'),
    ],
    should_fail: jump[1],
    suite: 'core',
  )
endforeach
