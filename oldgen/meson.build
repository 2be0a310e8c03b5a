library_sources += files(
  'candidates.c',
  'cells.c',
  'compaction.c',
  'compaction_plan.c',
  'large.c',
  'marker.c',
  'marking.c',
  'reversal.c',
  'slot_order.c',
  'sweep.c',
  'workers.c',
)
