harness_programs += [
  [
    'api',
    files(
      'assembler.c',
      'test_barrier.c',
      'test_control.c',
      'test_heap.c',
      'test_jit.c',
      'test_layout_release.c',
      'test_layouts.c',
      'test_misuse.c',
      'test_pointers.c',
      'test_resize.c',
      'test_roots.c',
      'test_statistics.c',
      'test_weak.c',
      'test_weak_slots.c',
    ),
    'core',
  ],
  ['settled-roots', files('test_settled_roots.c'), 'threads'],
  ['thread-api', files('test_threads.c'), 'threads'],
]
