library_sources += files(
  'copier.c',
  'copy_team.c',
  'evacuation.c',
  'pretenuring.c',
  'promotion.c',
)
