harness_programs += [
  ['pacer', files('simulation.c', 'test_plans.c', 'test_settling.c'), 'core'],
]
