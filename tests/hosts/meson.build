# Without jemalloc, which has limits of its own in these hosts.
test(
  'hosts',
  executable(
    'test-hosts',
    files('filter.c', 'test_cancellation.c', 'test_memory_limits.c', 'test_sandboxes.c'),
    dependencies: harness_dep,
  ),
  suite: 'core',
  timeout: 600,
)
