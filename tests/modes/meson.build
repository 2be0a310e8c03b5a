harness_programs += [
  [
    'modes',
    files(
      'test_generational.c',
      'test_huge_arrays.c',
      'test_marksweep.c',
      'test_refcount.c',
      'test_semispace.c',
    ),
    'core',
  ],
  ['cap', files('test_cap.c'), 'threads'],
]
