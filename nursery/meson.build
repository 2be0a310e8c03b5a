library_sources += files(
  'copying.c',
  'evacuation.c',
  'nursery.c',
  'promotion.c',
  'tuning.c',
)
