library_sources += files(
  'growth.c',
  'old.c',
  'pacer.c',
  'young.c',
)
