library_sources += files(
  'candidates.c',
  'compaction.c',
  'compaction_plan.c',
)
