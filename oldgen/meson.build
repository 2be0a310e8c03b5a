library_sources += files(
  'candidates.c',
  'cells.c',
  'compaction.c',
  'compaction_plan.c',
  'large.c',
  'marker.c',
  'marking.c',
  'reversal.c',
  'sweep.c',
  'workers.c',
)
