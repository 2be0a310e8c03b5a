harness_programs += [
  [
    'modes',
    files(
      'test_buddy.c',
      'test_footprint.c',
      'test_generational.c',
      'test_huge_arrays.c',
      'test_huge_pages.c',
      'test_marksweep.c',
      'test_onepass.c',
      'test_recording.c',
      'test_refcount.c',
      'test_regions.c',
      'test_semispace.c',
    ),
    'core',
  ],
  ['cap', files('test_cap.c'), 'threads'],
]
