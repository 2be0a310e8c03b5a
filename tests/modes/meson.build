harness_programs += [
  [
    'modes',
    files(
      'test_generational.c',
      'test_huge_arrays.c',
      'test_huge_pages.c',
      'test_marksweep.c',
      'test_refcount.c',
      'test_semispace.c',
      'test_store_batches.c',
    ),
    'core',
  ],
  ['cap', files('test_cap.c'), 'threads'],
]
