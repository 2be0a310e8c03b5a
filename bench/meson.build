common_sources = files('arguments.c', 'failure.c')
program_sources = [common_sources, files('main.c')]
workload_sources = files(
  'workloads/buffers.c',
  'workloads/cache.c',
  'workloads/gcbench.c',
  'workloads/lru.c',
  'workloads/phases.c',
  'workloads/pmap.c',
  'workloads/ring.c',
  'workloads/sort.c',
  'workloads/splay.c',
  'workloads/steady.c',
  'workloads/trees.c',
)

with_tenure = '-DALLOCATOR_HEADER="with_tenure.h"'
unrooted_workloads = static_library(
  'unrooted-workloads',
  workload_sources,
  c_args: [with_tenure, '-DCONSERVATIVE'],
  include_directories: public_include,
)
tenure_bench = executable(
  'tenure-bench',
  [program_sources, 'allocators/with_tenure.c', workload_sources],
  c_args: with_tenure,
  link_with: unrooted_workloads,
  dependencies: [tenure_dep, jemalloc_dep],
)

c_peers = {}
foreach peer, peer_dep : {'boehm': boehm_dep, 'jemalloc': jemalloc_dep}
  if peer_dep.found()
    c_peers += {
      peer: executable(
        peer + '-bench',
        [program_sources, 'allocators/plain_memory.c', workload_sources],
        c_args: '-DALLOCATOR_HEADER="with_@0@.h"'.format(peer),
        dependencies: [peer_dep, threads_dep],
      ),
    }
  endif
endforeach

services_sources = [common_sources, files('services/finalize.c', 'services/main.c')]
tenure_services = executable(
  'tenure-services',
  services_sources,
  'allocators/with_tenure.c',
  'services/beside.c',
  'services/chains.c',
  'services/own.c',
  'services/weak_table.c',
  c_args: with_tenure,
  dependencies: tenure_dep,
)
if boehm_dep.found()
  boehm_services = executable(
    'boehm-services',
    [services_sources, 'allocators/plain_memory.c'],
    c_args: '-DALLOCATOR_HEADER="with_boehm.h"',
    dependencies: [boehm_dep, threads_dep],
  )
endif

if jemalloc_dep.found()
  executable('tenure-vectors', 'arguments.c', 'vectors.c', c_args: with_tenure, dependencies: [tenure_dep, jemalloc_dep])
endif

# The driver's tests want the Python that has the distribution's numpy.
bench_python = find_program('/usr/bin/python3', 'python3', required: false)
if not get_option('tests') or not bench_python.found()
  subdir_done()
endif

bench_tests = {'command line': [tenure_bench, '', ['CommandLine']]}
foreach mode : ['generational', 'marksweep', 'semispace', 'refcount', 'onepass']
  bench_tests += {'checksums ' + mode: [tenure_bench, mode, ['Checksums', 'UnderPressure']]}
endforeach
bench_tests += {'checksums buddies': [tenure_bench, 'marksweep', ['Buddies']]}
foreach peer, program : c_peers
  bench_tests += {'checksums ' + peer: [program, '', ['Checksums']]}
endforeach
bench_tests += {'services': [tenure_services, '', ['Services']]}
if boehm_dep.found()
  bench_tests += {'services boehm': [boehm_services, '', ['Services.test_finalize']]}
endif
if not meson.is_cross_build() and get_option('b_sanitize') == 'none'
  bench_tests += {'driver': [tenure_bench, '', ['Driver', 'Sections', 'Theory']]}
endif

foreach name, parts : bench_tests
  test(
    name,
    bench_python,
    args: ['-B', files('test_bench.py'), parts[0], parts[2]],
    env: {'TENURE_MODE': parts[1]},
    suite: 'bench',
    timeout: 300,
  )
endforeach
