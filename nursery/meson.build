library_sources += files(
  'copier.c',
  'copy_team.c',
  'copying.c',
  'evacuation.c',
  'nursery.c',
  'promotion.c',
  'tuning.c',
)
