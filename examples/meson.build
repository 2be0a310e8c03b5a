# Each short example, and what it prints.
foreach name, output : {
  'list': '49999995000000',
  'threads': '9998000000',
  'nan_boxing': '262144 leaves add up to 1',
  'conservative': 'world: 65535 nodes',
}
  example = executable(name, name + '.c', dependencies: [tenure_dep, jemalloc_dep, threads_dep])
  test(name, find_program('expect_output.sh'), args: [output, example], suite: 'examples', timeout: 300)
endforeach

subdir('scheme')
subdir('vm')
