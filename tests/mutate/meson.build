test(
  'mutation-tool',
  find_program('python3', native: true),
  args: ['-B', files('test_mutate.py')],
  env: {'PYTHONPATH': meson.project_source_root() / 'scripts'},
  suite: 'tools',
)
